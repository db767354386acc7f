#!/bin/bash
# Start Ray on every node of the allocation, and run one study on it:
#
#     sbatch --nodes=4 study.sbatch experiment=paper
#
# The store and the output land in the folder from which you submit. At the time limit the
# finished blocks are kept, so submit the same line again to go on.
#SBATCH --job-name=tsvha
#SBATCH --nodes=4
#SBATCH --ntasks-per-node=1
#SBATCH --exclusive
#SBATCH --time=1:00:00
set -euo pipefail

RAY_AUTH_TOKEN=$(python -c 'import secrets; print(secrets.token_hex(32))')
export RAY_AUTH_TOKEN RAY_AUTH_MODE=token
export RAY_USAGE_STATS_ENABLED=0 RAY_USAGE_STATS_REPORT_URL=disabled://

head=$SLURMD_NODENAME
workers=$((SLURM_JOB_NUM_NODES - 1))

# Without this file in its HOME, a Ray head asks cloud metadata addresses which cloud it is in.
home=$(mktemp -d)
trap 'rm -rf "$home"' EXIT
echo '{}' > "$home/ray_bootstrap_config.yaml"
# Its workers still keep compiled code under your real home.
export TSVHA_CACHE_DIR=${TSVHA_CACHE_DIR:-$HOME/.cache/tsvha}
HOME=$home ray start --head --port=6379 --include-dashboard=false

if ((workers > 0)); then
    srun --nodes="$workers" --ntasks="$workers" --exclude="$head" \
        ray start --address="$head:6379" --block &
fi

# Slurm ends Ray's processes when this script does.
tsvha "$@" executor.address="$head:6379"
