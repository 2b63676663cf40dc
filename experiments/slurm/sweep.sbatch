#!/bin/bash
# One trial of a sweep. `sweep.py --slurm` submits this with the numbers of the unfinished trials.
#SBATCH --job-name=notewright-sweep
#SBATCH --ntasks-per-node=1
#SBATCH --cpus-per-task=4
#SBATCH --time=04:00:00
#SBATCH --signal=USR1@90
#SBATCH --requeue
#SBATCH --open-mode=append
# Since Slurm 22.05, srun does not inherit the number of CPUs.
exec srun --cpus-per-task="${SLURM_CPUS_PER_TASK:-1}" "${PYTHON:-python}" -m experiments.sweep --trial "$SLURM_ARRAY_TASK_ID" "$@"
