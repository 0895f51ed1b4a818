#!/usr/bin/env bash
#SBATCH --job-name=parasplit
#SBATCH --output=parasplit-%j.log
#SBATCH --open-mode=append
#SBATCH --requeue
# A run that stops with a checkpoint before the time limit, and requeues itself until it is done.
set -euo pipefail
# shellcheck source=jobscripts/common.sh
. "${PARASPLIT_JOBSCRIPTS:?start this script with submit --requeue}/common.sh"
load_program

limit=()
left=$(squeue --noheader --jobs="$SLURM_JOB_ID" --format=%L)
case $left in
*:*:*) limit=("checkpoint.walltime=$left") ;;
*:*) limit=("checkpoint.walltime=0:$left") ;;
esac

status=0
launch "${limit[@]}" "$@" --restart || status=$?
if [ $status -eq 75 ] && [ "${SLURM_RESTART_COUNT:-0}" -lt "$MOST_REQUEUES" ]; then
    scontrol requeue "$SLURM_JOB_ID"
fi
exit $status
