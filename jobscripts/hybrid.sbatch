#!/usr/bin/env bash
#SBATCH --job-name=parasplit
#SBATCH --output=parasplit-%j.log
# One run with MPI and OpenMP. `submit` gives it its ranks, threads and arguments.
set -euo pipefail
# shellcheck source=jobscripts/common.sh
. "${PARASPLIT_JOBSCRIPTS:?start this script with submit}/common.sh"
load_program
launch "$@"
