#!/bin/bash
# One run across nodes, which must share the run's folder.
#   sbatch --nodes=2 --gpus-per-node=4 --ntasks-per-node=4 nodes.sbatch fit --config nmp.yaml
#SBATCH --job-name=notewright
#SBATCH --nodes=2
#SBATCH --ntasks-per-node=1
#SBATCH --cpus-per-task=4
#SBATCH --time=04:00:00
#SBATCH --signal=USR1@90
#SBATCH --requeue
#SBATCH --open-mode=append
# Since Slurm 22.05, srun does not inherit the number of CPUs.
exec srun --cpus-per-task="${SLURM_CPUS_PER_TASK:-1}" --kill-on-bad-exit "${PYTHON:-python}" -m experiments.run "$@" --trainer.strategy ddp \
    --trainer.num_nodes "$SLURM_JOB_NUM_NODES" --trainer.devices "$SLURM_NTASKS_PER_NODE"
