#!/bin/bash
# One run on one node, with a task for each device. It requeues itself until it has finished.
#   sbatch --gpus-per-node=2 --ntasks-per-node=2 job.sbatch fit --config nmp.yaml
#SBATCH --job-name=notewright
#SBATCH --nodes=1
#SBATCH --ntasks-per-node=1
#SBATCH --cpus-per-task=4
#SBATCH --time=04:00:00
#SBATCH --signal=USR1@90
#SBATCH --requeue
#SBATCH --open-mode=append
# Since Slurm 22.05, srun does not inherit the number of CPUs.
exec srun --cpus-per-task="${SLURM_CPUS_PER_TASK:-1}" --kill-on-bad-exit "${PYTHON:-python}" -m experiments.run "$@" --trainer.devices "$SLURM_NTASKS_PER_NODE"
