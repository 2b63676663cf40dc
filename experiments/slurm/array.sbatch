#!/bin/bash
# The same run with several seeds: each job's index in the array is its seed.
#   sbatch --array=0-4 --gpus-per-node=1 array.sbatch fit --config nmp.yaml
#SBATCH --job-name=notewright
#SBATCH --array=0-2
#SBATCH --ntasks-per-node=1
#SBATCH --cpus-per-task=4
#SBATCH --time=04:00:00
#SBATCH --signal=USR1@90
#SBATCH --requeue
#SBATCH --open-mode=append
# Since Slurm 22.05, srun does not inherit the number of CPUs.
exec srun --cpus-per-task="${SLURM_CPUS_PER_TASK:-1}" "${PYTHON:-python}" -m experiments.run "$@" --seed_everything "$SLURM_ARRAY_TASK_ID"
