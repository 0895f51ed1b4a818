"""Installed copies and packages, used away from their source."""
import math
import os
import re
import shutil
import sys
from pathlib import Path

import pytest
from harness import BUILD, CASES, ROOT, Result, execute, launcher

pytestmark = pytest.mark.unsanitized
ALONE = {"PARASPLIT_LIBRARY": ""}
MPICC, MPICXX, MPIFORT = (shutil.which(f"{name}.openmpi") or name
                          for name in ("mpicc", "mpicxx", "mpifort"))


def make(*words, source=ROOT, **options):
    """In the checkout, this must not rebuild what other tests are running."""
    build = [f"BUILD={BUILD.relative_to(ROOT)}"] * (source == ROOT)
    execute("make", "-C", source, f"-j{os.cpu_count()}", *build, *words, seconds=900, **options)


def check_fit(interpreter, examples, **environment):
    printed = execute(interpreter, examples / "fit.py", **ALONE, **environment).stdout
    assert float(printed.split()[1]) == pytest.approx(1.7, abs=0.01)


def do_the_main_job(prefix, launch=launcher(4)):
    execute(*launch, prefix / "bin/parasplit", "run", prefix / "share/parasplit/cases/plate.ini",
            "--ranks", "2x2", "--force")
    assert Result("plate.out")["error"] == pytest.approx(6.7192725515e-04, rel=1e-7)
    assert "snapshots.png" in execute(prefix / "bin/parasplit-plot", "plate.out", **ALONE).stdout
    package = next(prefix.glob("lib/python*/*-packages"))
    check_fit(sys.executable, prefix / "share/parasplit/embed", PYTHONPATH=str(package))


@pytest.fixture(scope="module")
def prefix(tmp_path_factory):
    staging = tmp_path_factory.mktemp("staging")
    make("install", f"DESTDIR={staging}", "PREFIX=/opt/parasplit")
    return staging / "opt/parasplit"


def test_the_installed_program_and_tools_work(prefix):
    do_the_main_job(prefix)
    execute(prefix / "bin/parasplit-study", "scaling", "sweep", "--ranks", "1x2", "--run",
            prefix / "share/parasplit/cases/plate.ini", PARASPLIT="")
    assert Path("sweep/scaling.png").exists()


def test_only_the_public_api_is_exported(prefix):
    library = prefix / "lib/libparasplit.so"
    symbols = execute("nm", "-D", "--defined-only", "--just-symbols", library).stdout.split()
    header = (prefix / "include/parasplit.h").read_text()
    assert set(symbols) == set(re.findall(r"PARASPLIT_API [^(\n]*\b(parasplit_\w+)\(", header))
    assert "[libparasplit.so.0]" in execute("readelf", "-d", library).stdout


def check_example(prefix, program):
    done = execute(*launcher(2), program, LD_LIBRARY_PATH=str(prefix / "lib"))
    assert float(done.stdout.split()[-1]) == pytest.approx(100 * math.pi / 200, abs=1e-4)


@pytest.mark.parametrize("compiler, static", [([MPICC], False), ([MPICC], True),
                                              ([MPICXX, "-DOMPI_SKIP_MPICXX", "-xc++"], False)])
def test_the_example_builds_with_pkg_config(prefix, compiler, static):
    flags = execute("pkg-config", "--cflags", "--libs", *["--static"] * static, "parasplit",
                    PKG_CONFIG_PATH=str(prefix / "lib/pkgconfig")).stdout
    if static:
        flags = flags.replace("-lparasplit", "-l:libparasplit.a")
    execute(*compiler, "-Wall", "-Wextra", "-Werror", prefix / "share/parasplit/embed/example.c",
            *flags.split(), "-lm", "-o", "example")
    check_example(prefix, "./example")


def test_the_example_builds_with_cmake(prefix):
    execute("cmake", prefix / "share/parasplit/embed", f"-DCMAKE_PREFIX_PATH={prefix}",
            f"-DMPI_C_COMPILER={MPICC}")
    execute("cmake", "--build", ".")
    check_example(prefix, "./example")


def test_the_fortran_module_has_every_call_and_its_example_builds(prefix):
    module = prefix / "include/parasplit.f90"
    header = (prefix / "include/parasplit.h").read_text()
    for call in re.findall(r"PARASPLIT_API [^(\n]*\b(parasplit_\w+)\(", header):
        assert re.search(rf'(function|subroutine) {call}\(|name="{call}"', module.read_text())
    for name, value in re.findall(r"(PARASPLIT_\w+) = (\d+)", header):
        assert re.search(rf"{name.lower()} = {value}\b", module.read_text())
    execute(MPIFORT, "-std=f2018", "-Wall", "-Wextra", "-Werror", "-fcheck=all", module,
            prefix / "share/parasplit/embed/example.f90", f"-L{prefix}/lib", "-lparasplit")
    check_example(prefix, "./a.out")


def pip_install(source, **environment):
    """Offline, into a new environment that sees the system's NumPy."""
    execute(sys.executable, "-m", "venv", "--system-site-packages", "--without-pip", "venv")
    execute("venv/bin/python", "-m", "pip", "install", "--no-index", "--no-cache-dir", source,
            seconds=900, **environment)


def check_pip_installation():
    check_fit("venv/bin/python", ROOT / "run/embed")
    assert "parasplit" in execute("venv/bin/parasplit", "--version").stdout
    assert next(Path("venv").rglob("parasplit/py.typed")).with_name("libparasplit.so").is_file()
    execute("venv/bin/python", "-m", "pip", "uninstall", "-y", "parasplit")
    assert not list(Path("venv").rglob("*parasplit*"))


def test_pip_installs_a_checkout():
    pip_install(ROOT, BUILD=str(BUILD.relative_to(ROOT)))
    check_pip_installation()


@pytest.mark.optional
def test_pip_installs_a_git_url_that_is_then_removed():
    pip_install(f"git+{clone().resolve().as_uri()}")
    shutil.rmtree("source")
    check_pip_installation()


@pytest.mark.parametrize("line, expected", [
    ("ch", "check"), ("run a.ini --ver", "--verify"), ("run a.ini fine.ov", "fine.overlap="),
    ("help solver.acc", "solver.accuracy"), ("run m", "mine.ini")])
def test_completion(prefix, line, expected):
    for name in ("mine.ini", "mine.txt"):
        Path(name).touch()
    script = '. "$1"; shift; COMP_WORDS=("$@"); COMP_CWORD=$(($# - 1)); ' \
             '_parasplit "$1" "${@: -1}" "${@: -2:1}"; echo "${COMPREPLY[@]}"'
    completion = prefix / "share/bash-completion/completions/parasplit"
    done = execute("bash", "-c", script, "-", completion, prefix / "bin/parasplit", *line.split())
    assert done.stdout.strip() == expected


def test_uninstall_removes_all_that_install_made(tmp_path):
    place = tmp_path / "a b"
    make("install", f"PREFIX={place}")
    assert (place / "share/man/man1/parasplit.1").exists()
    make("uninstall", f"PREFIX={place}")
    assert [path for path in place.rglob("*") if not path.is_dir()] == []


def unpack_tarball():
    make("dist")
    execute("tar", "xf", next(BUILD.glob("parasplit-*.tar.gz")), "--strip-components=1",
            "--one-top-level=source")
    return Path("source")


def clone():
    execute("git", "clone", ROOT.as_uri(), "source")
    return Path("source")


def test_the_tarball_builds_without_hypre_and_outlives_its_source(tmp_path):
    make("install", f"PREFIX={tmp_path}", "HYPRE=0", "CFLAGS=-O0", source=unpack_tarball())
    shutil.rmtree("source")
    do_the_main_job(tmp_path)
    unsplit = [*launcher(2), "bin/parasplit", "run", CASES / "plate.ini", "fine.splitting=none",
               "--force"]
    assert "cholesky solver" in execute(*unsplit, "--ranks", "1x2").stdout
    assert "no hypre" in execute(*unsplit, "solver.linear=multigrid", status=2).stderr


@pytest.mark.optional
@pytest.mark.parametrize("words, environment, launch", [
    ([], {"OMPI_CC": "clang"}, launcher(4)),
    (["MPICC=mpicc.mpich", "HDF5_PACKAGE=hdf5-mpich", "HYPRE=0"], {},
     ["mpirun.mpich", "-np", "4"])])
def test_a_clone_builds_with_clang_and_with_mpich(tmp_path, words, environment, launch):
    make("install", f"PREFIX={tmp_path}", "WERROR=1", *words, source=clone(), **environment)
    shutil.rmtree("source")
    do_the_main_job(tmp_path, launch)


@pytest.mark.optional
def test_the_debian_package_outlives_its_source(tmp_path):
    make("deb", source=clone())
    package = shutil.move(next(Path("source/build").glob("parasplit_*.deb")), ".")
    shutil.rmtree("source")
    assert "libhdf5-openmpi" in execute("dpkg-deb", "--field", package, "Depends").stdout
    execute("dpkg-deb", "--extract", package, "root")
    do_the_main_job(tmp_path / "root/usr")
