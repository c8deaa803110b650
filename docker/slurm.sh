#!/bin/bash
# Prices a book as a Slurm array, a GPU to each shard, and then merges the shards:
#   docker/slurm.sh BOOK RESULTS SHARDS [flags of gpu-lsmc price]
# Run it again after a failure: each shard goes on from its journal. Choose the partition and the
# account with Slurm's SBATCH_PARTITION and SBATCH_ACCOUNT.
# Every simulation runs on the GPU, whatever the book's backend column says, and a shard whose GPU
# is missing or dead stops with exit 2.
set -euo pipefail

if [[ $# -lt 3 || ! $3 =~ ^[1-9][0-9]*$ ]]; then
    echo "usage: $0 BOOK RESULTS SHARDS [flags of gpu-lsmc price]" >&2
    exit 2
fi
book=$1 results=$2 shards=$3
shift 3

previous=
for flag in "$@"; do
    if [[ $previous == --backend ]]; then flag=--backend=$flag; fi
    if [[ $flag == --backend=* && $flag != --backend=cuda ]]; then
        echo "$0: each shard is given a GPU, so --backend must be cuda" >&2
        exit 2
    fi
    previous=$flag
done

# Names reach the jobs as arguments, so no shell reads them as code.
array=$(
    sbatch --parsable --job-name=gpu-lsmc --array="0-$((shards - 1))" --gres=gpu:1 --requeue \
        /dev/stdin "$book" "$results" "$shards" "$@" <<'JOB'
#!/bin/bash
exec gpu-lsmc price "$1" --shard "$SLURM_ARRAY_TASK_ID/$3" \
    -o "$2.$SLURM_ARRAY_TASK_ID-of-$3.shard" --resume --backend cuda --keep backend "${@:4}"
JOB
)

# After any ending, since a shard with failed rows exits 1. The merge names a missing shard.
sbatch --job-name=gpu-lsmc-merge --dependency="afterany:${array%%;*}" \
    /dev/stdin "$results" "$shards" <<'JOB'
#!/bin/bash
exec gpu-lsmc merge "$1".*-of-"$2".shard -o "$1"
JOB
