# shellcheck shell=bash
# What the job scripts share. SLURM runs a copy of a job's script, so PARASPLIT_JOBSCRIPTS tells it
# where this folder is.

PARASPLIT_JOBSCRIPTS=$(dirname "$(readlink -f "${BASH_SOURCE[0]}")")
export PARASPLIT_JOBSCRIPTS
# shellcheck source=jobscripts/site.sh
. "$PARASPLIT_JOBSCRIPTS/site.sh"
if [ -n "${PARASPLIT_SITE:-}" ]; then
    # shellcheck source=/dev/null
    . "$PARASPLIT_SITE"
fi

# Prints the comment at the top of the running script.
usage() {
    sed -n '2,/^[^#]/s/^# \?//p' "$0" >&2
    exit 2
}

load_program() {
    if [ ${#MODULES[@]} -gt 0 ]; then
        set +u
        module load "${MODULES[@]}"
        set -u
    fi
    local above=$PARASPLIT_JOBSCRIPTS/..
    PARASPLIT=${PARASPLIT:-$(PATH=$above/build:$above/../../bin:$PATH command -v parasplit)} || {
        echo "error: cannot find parasplit; set PARASPLIT in site.sh" >&2
        exit 2
    }
}

# In a job: launch ARGUMENT... is `parasplit run` on all its tasks.
launch() {
    export OMP_NUM_THREADS=${SLURM_CPUS_PER_TASK:-1}
    export SRUN_CPUS_PER_TASK=$OMP_NUM_THREADS # srun does not inherit --cpus-per-task
    "${LAUNCHER[@]}" "$PARASPLIT" run "$@"
}

# sweep DIR "TxS ..." CASE ARGUMENT... submits each layout that DIR has no results for yet.
sweep() {
    local layout layouts
    read -ra layouts <<<"$2"
    for layout in "${layouts[@]}"; do
        [ -e "$1/$layout/summary.json" ] ||
            "$PARASPLIT_JOBSCRIPTS/submit" "$layout" "${THREADS:-1}" "$3" output.every=0 \
                "constants.time_ranks=${layout%x*}" "constants.strip_ranks=${layout#*x}" "${@:4}" \
                --force -o "$1/$layout"
    done
}

# The run that speed-ups refer to: sweep_sequential DIR CASE ARGUMENT...
sweep_sequential() {
    THREADS=1 sweep "$1/sequential" 1x1 "${@:2}" solver.method=serial
}
