#!/usr/bin/env bash
#SBATCH --array=0-3 --cpus-per-task=1 --time=04:00:00
# How do I spread a study over a SLURM job array? Submit this again until it is complete.
exec python -m hovm sweep --config study.toml --shard "$SLURM_ARRAY_TASK_ID/4"
