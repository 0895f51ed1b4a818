# shellcheck shell=bash
# The first python3 on PATH may not see the system's modules, so several are tried.

# Prints a Python that has these modules, given as "a, b".
python_with() {
    local candidate
    for candidate in "${PYTHON:-}" python3 /usr/bin/python3; do
        if [ -n "$candidate" ] && "$candidate" -c "import $1" 2>/dev/null; then
            echo "$candidate"
            return
        fi
    done
    echo "error: no Python has the modules $1; install them, or set PYTHON" >&2
    return 1
}

# Runs a tool of this folder: run_tool MODULES NAME ARGUMENT...
run_tool() {
    local python home
    python=$(python_with "$1") || exit 1
    home=$(dirname "$(dirname "$(readlink -f "${BASH_SOURCE[0]}")")")
    # The package is linked into an installed home, and lies in src in a checkout.
    PYTHONPATH=$home:$home/../src/python${PYTHONPATH:+:$PYTHONPATH} PYTHONDONTWRITEBYTECODE=1 \
        exec "$python" -c 'import runpy, sys; del sys.path[0]; runpy.run_module("tools")' "${@:2}"
}
