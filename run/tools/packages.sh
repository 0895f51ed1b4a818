# shellcheck shell=bash
# Installs what is missing on Debian and Ubuntu, and names it elsewhere.

# shellcheck source=run/tools/python.sh
. "$(dirname "${BASH_SOURCE[0]}")/python.sh"

has_command() { command -v "$1" >/dev/null; }
has_library() { pkg-config --exists "$1" 2>/dev/null; }
has_module() { python_with "$1" >/dev/null 2>&1; }
has_parallel_hdf5() { has_library hdf5-openmpi || has_command h5pcc || [ -n "${HDF5_LIBS:-}" ]; }
has_header() { compgen -G "/usr/include/*/$1" >/dev/null || echo "#include <$1>" | cc -E - &>/dev/null; }
is_optional() { true; }

# Each need is: the Debian package, a test for other systems, and the test's argument.
# shellcheck disable=SC2034
TO_BUILD=(
    "gcc has_command cc" "make has_command make" "pkg-config has_command pkg-config"
    "libopenmpi-dev has_command mpicc" "openmpi-bin has_command mpirun"
    "libhdf5-openmpi-dev has_parallel_hdf5" "libsuitesparse-dev has_header cholmod.h"
    "libopenblas-dev is_optional" "libhypre-dev is_optional" "libfftw3-dev has_library fftw3"
    "libjansson-dev has_library jansson" "python3-h5py has_module h5py"
    "python3-matplotlib has_module matplotlib" "libnetcdf-dev is_optional" "libtiff-dev is_optional"
    "libpng-dev is_optional" "libmatio-dev is_optional" "libzip-dev is_optional"
)
# shellcheck disable=SC2034
TO_TEST=(
    "libcmocka-dev has_library cmocka" "g++ has_command c++" "cmake has_command cmake"
    "python3-pytest has_module pytest" "python3-pytest-xdist has_module xdist"
    "python3-xarray has_module xarray" "python3-h5netcdf has_module h5netcdf"
    "python3-netcdf4 has_module netCDF4" "python3-gdal has_module osgeo"
    "python3-scipy has_module scipy" "python3-pandas has_module pandas" "python3-pil has_module PIL"
    "python3-mpi4py has_module mpi4py" "python3-pip has_module pip" "gfortran has_command gfortran"
)
# shellcheck disable=SC2034
TO_LINT=(
    "clang-format has_command clang-format" "clang-tidy has_command clang-tidy"
    "libomp-dev is_optional" "flake8 has_command flake8" "mypy has_command mypy"
    "shellcheck has_command shellcheck" "libsundials-dev has_header cvode.h"
)

is_debian() { has_command apt-get && has_command dpkg-query; }

is_present() {
    if is_debian; then
        dpkg-query -W -f '${db:Status-Status}\n' "$1" 2>/dev/null | grep -qx installed
    else
        "${@:2}"
    fi
}

install_packages() {
    local become=() apt=(env DEBIAN_FRONTEND=noninteractive apt-get -qq -o DPkg::Lock::Timeout=300)
    if [ "$(id -u)" -ne 0 ]; then
        become=(sudo)
    fi
    echo "installing: $*"
    if [ ${#become[@]} -eq 0 ] || has_command sudo; then
        "${become[@]}" "${apt[@]}" update || echo "warning: cannot refresh the package lists" >&2
        "${become[@]}" "${apt[@]}" install -y --no-install-recommends "$@" >/dev/null && return
    fi
    echo "error: cannot install packages; as root, run: apt-get install $*" >&2
    return 1
}

# provide NEED...
provide() {
    local need words missing=()
    for need in "$@"; do
        read -ra words <<<"$need"
        is_present "${words[@]}" || missing+=("${words[0]}")
    done
    if [ ${#missing[@]} -eq 0 ]; then
        return
    elif is_debian; then
        install_packages "${missing[@]}"
    else
        echo "error: install what Debian calls: ${missing[*]} (see docs/installing.md)" >&2
        return 1
    fi
}
