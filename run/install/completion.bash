# shellcheck shell=bash
# Completes commands, options, case files and keys. The keys come from the program itself.

_parasplit_keys() {
    "$1" help | awk '/^\[/ { section = substr($1, 2, length($1) - 2) }
                     /^ / { for (i = 1; i <= NF; i++) print section "." $i }'
}

_parasplit() {
    local program=$1 word=$2 before=$3 command=${COMP_WORDS[1]} choices=()
    if [ "$COMP_CWORD" -eq 1 ]; then
        choices=(-W "run check factor init help --help --version")
    elif [ "$command" = help ]; then
        choices=(-W "$(_parasplit_keys "$program")")
    elif [ "$before" = --fine ] || [ "$before" = --coarse ]; then
        choices=(-W "fie dr hv resolvent")
    elif [ "$before" = --from ]; then
        choices=(-W "plate bridge well fire freezing pattern plume")
    elif [ "$command" = factor ]; then
        choices=(-W "--fine --coarse --steps --degree --terms --real --imag --log")
    elif [ "$command" = init ] || [[ $before =~ ^(=|--ranks|--cores)$ ]]; then
        return
    elif [ "$before" = -o ]; then
        choices=(-d)
    elif [[ $word == -* ]]; then
        choices=(-W "-o --ranks --verify --estimate --force --restart --quiet --cores")
    elif [ "$COMP_CWORD" -eq 2 ]; then
        choices=(-f -X '!*.ini' -o plusdirs)
    else
        choices=(-W "$(_parasplit_keys "$program")" -S "=")
        compopt -o nospace +o filenames 2>/dev/null
    fi
    mapfile -t COMPREPLY < <(compgen "${choices[@]}" -- "$word")
}

complete -o filenames -F _parasplit parasplit
