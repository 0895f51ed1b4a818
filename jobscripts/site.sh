# shellcheck shell=bash disable=SC2034
# The settings of your cluster; no other script needs editing. To keep yours elsewhere, set
# PARASPLIT_SITE to a file that changes some of them.

ACCOUNT=""                          # empty for your default
PARTITION=""                        # empty for the default
TIME_LIMIT=${TIME_LIMIT:-01:00:00}  # of each job
SBATCH_OPTIONS=()                   # any others, such as (--exclusive --mem=0)
MODULES=()                          # those that parasplit was built with
LAUNCHER=(srun --mpi=pmix)          # or (mpirun --map-by "slot:PE=${SLURM_CPUS_PER_TASK:-1}")
PARASPLIT=${PARASPLIT:-}            # the program; empty to look beside these scripts and on PATH
MOST_REQUEUES=100
