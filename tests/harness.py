"""Runs the program as a user does. Each test has a current folder of its own."""
import csv
import itertools
import json
import os
import signal
import subprocess
import sys
import time
from pathlib import Path

import h5py
import numpy as np
import pytest
from tools.program import both, rank_count  # noqa: F401

ROOT = Path(__file__).resolve().parent.parent
BUILD = ROOT / os.environ.get("PARASPLIT_BUILD", "build")
PROGRAM = BUILD / "parasplit"
CASES = ROOT / "run/cases"
ENVIRONMENT = {
    **{name: value for name, value in os.environ.items() if not name.startswith("MAKE")},
    "OMPI_ALLOW_RUN_AS_ROOT": "1", "OMPI_ALLOW_RUN_AS_ROOT_CONFIRM": "1",
    "OMPI_MCA_rmaps_base_oversubscribe": "1", "OMPI_MCA_hwloc_base_binding_policy": "none",
    "PRTE_MCA_rmaps_default_mapping_policy": ":oversubscribe",
    "PRTE_MCA_hwloc_default_binding_policy": "none",
    "OMPI_MCA_mpi_yield_when_idle": "1", "OMPI_MCA_pml": "ob1", "OMPI_MCA_btl": "self,vader",
    "OMPI_MCA_odls_base_sigkill_timeout": "0",
    "HWLOC_COMPONENTS": "-linuxio,-pci,-opencl,-gl,-x86",  # finding devices is slow
    "OMP_NUM_THREADS": "1", "OMP_WAIT_POLICY": "passive", "OPENBLAS_NUM_THREADS": "1",
    "ASAN_OPTIONS": "detect_leaks=0",  # MPI leaks; the fault tests count our own blocks
    "PARASPLIT": str(PROGRAM), "PARASPLIT_LIBRARY": str(BUILD / "libparasplit.so"),
    "LC_ALL": "C.UTF-8",
}
HANG_SECONDS = 240
CHECKPOINT, OFTEN = Path("out/checkpoint.h5"), "checkpoint.interval=1e-6"
numbers = itertools.count()


def launcher(layout):
    ranks = rank_count(str(layout))
    return ["mpirun", "-np", str(ranks)] if ranks > 1 else []


def start(words, cwd=None, **environment):
    # Killed ranks leave their files behind, and jobs that start together race for a shared folder.
    scratch = {f"OMPI_MCA_{name}": os.getcwd()
               for name in ("orte_tmpdir_base", "btl_vader_backing_directory")}
    return subprocess.Popen(
        list(map(str, words)), cwd=cwd, env={**ENVIRONMENT, **scratch, **environment}, text=True,
        errors="replace", stdin=subprocess.DEVNULL, stdout=subprocess.PIPE, stderr=subprocess.PIPE,
        start_new_session=True)


def descendants(process):
    """The processes of the session that `start` made. Ranks leave mpirun's process group."""
    def session_of(entry):
        try:
            return os.getsid(int(entry))
        except (ValueError, OSError):
            return None
    return [int(entry) for entry in os.listdir("/proc") if session_of(entry) == process.pid]


def kill(process):
    for pid in descendants(process):
        try:
            os.kill(pid, signal.SIGKILL)
        except ProcessLookupError:
            pass
    process.communicate()


def finish(process, status=0, seconds=HANG_SECONDS):
    """Waits for the given exit status, or for any with None."""
    try:
        out, err = process.communicate(timeout=seconds)
    except subprocess.TimeoutExpired:
        kill(process)
        raise
    assert status in (None, process.returncode), f"{process.args}\n{out[-3000:]}\n{err[-3000:]}"
    return subprocess.CompletedProcess(process.args, process.returncode, out, err)


def execute(*words, status=0, seconds=HANG_SECONDS, **options):
    return finish(start(words, **options), status, seconds)


def python(*words, ranks=1):
    """The command for a Python that sees the package and the tests."""
    path = os.pathsep.join(str(ROOT / folder) for folder in ("src/python", "run", "tests"))
    return ["env", f"PYTHONPATH={path}", *launcher(ranks), sys.executable, *words]


def in_own_python(*rank_counts):
    """Runs a test's body in new interpreters, since pytest's own must not start MPI."""
    def decorate(body):
        @pytest.mark.parametrize("ranks", rank_counts)
        def test(ranks):
            execute(*python("-c", f"import {body.__module__} as m; m.{body.__name__}.body()",
                            ranks=ranks))
        test.body, test.__name__ = body, body.__name__
        return test
    return decorate


def seeds(regular, total, *more):
    """The first few are regular tests, and the rest optional."""
    return pytest.mark.parametrize("seed", [*range(regular), *more, *(
        pytest.param(seed, marks=pytest.mark.optional) for seed in range(regular, total))])


def wait_until(condition, process):
    deadline = time.monotonic() + HANG_SECONDS
    while not condition():
        if process.poll() is not None or time.monotonic() > deadline:
            raise AssertionError(f"the awaited event never came: {finish(process, None, 1)}")
        time.sleep(0.001)


def stamp(path):
    try:
        return path.stat().st_mtime_ns
    except FileNotFoundError:
        return None


def await_checkpoints(process, count):
    """Returns early if the run ends."""
    for _ in range(count):
        before = stamp(CHECKPOINT)
        wait_until(lambda: stamp(CHECKPOINT) not in (before, None) or process.poll() is not None,
                   process)


def command(case, *words, ranks="1x1", out="out"):
    """`ranks` is a layout, or a number of ranks for the program to lay out."""
    layout = ["--ranks", ranks] if isinstance(ranks, str) else []
    path = CASES / f"{case}.ini" if isinstance(case, str) else case
    return [*launcher(ranks), PROGRAM, "run", path, *words, *layout, "-o", out]


class Result:
    def __init__(self, folder, done=None):
        self.folder, self.done = Path(folder), done

    def __getitem__(self, key):
        return json.loads((self.folder / "summary.json").read_text())[key]

    def field(self, name="u"):
        with h5py.File(self.folder / "solution.h5") as file:
            return file[name][:]

    @property
    def u(self):
        return self.field()

    @property
    def probes(self):
        return np.loadtxt(self.folder / "probes.csv", delimiter=",", skiprows=1, ndmin=2)[:, 1:]

    @property
    def flows(self):
        """Each column of flows.csv, by its name."""
        rows = read_table(self.folder / "flows.csv")
        return {name: np.array([float(row[name]) for row in rows]) for name in rows[0]}

    @property
    def message(self):
        """The one error that was printed."""
        errors = [line for line in self.done.stderr.splitlines() if line.startswith("error: ")]
        assert len(errors) == 1, self.done.stderr
        return errors[0]


def run(case, *words, ranks="1x1", out=None, threads=1, status=0, **options):
    out = out or f"out{next(numbers)}"
    return Result(out, execute(*command(case, *words, ranks=ranks, out=out), status=status,
                               OMP_NUM_THREADS=str(threads), **options))


def write_case(text, name="case.ini"):
    Path(name).write_bytes(text if isinstance(text, bytes) else text.encode())
    return Path(name)


def solve(*words, **options):
    """Runs a case that is all overrides."""
    return run(write_case(""), *words, **options)


def limited(resource, size, *words):
    code = f"import os, resource, sys; resource.setrlimit(resource.{resource}, [{size}] * 2); " \
           "os.environ.pop('OPENBLAS_NUM_THREADS'); os.execv(sys.argv[1], sys.argv[1:])"
    return [sys.executable, "-c", code, *words]


def read_table(path):
    with open(path) as file:
        return list(csv.DictReader(file, delimiter="\t" if path.suffix == ".tsv" else ","))


def assert_same_field(a, b, tolerance=1e-11):
    assert a.shape == b.shape and np.array_equal(np.isnan(a), np.isnan(b))
    assert np.nanmax(np.abs(a - b)) <= tolerance * np.nanmax(np.abs(b)) > 0


def assert_same_flows(a, b, tolerance=1e-8):
    assert list(a.flows) == list(b.flows)
    one, other = (np.array(list(result.flows.values())) for result in (a, b))
    assert np.abs(one - other).max() <= tolerance * np.abs(other).max()


def distances(a, b):
    """The program's norm of a - b at each snapshot, on an unmasked grid."""
    squares = (a - b) ** 2
    while squares.ndim > 1:
        squares = (squares[..., 1:] + squares[..., :-1]).mean(axis=-1) / 2
    return np.sqrt(squares)


SERIAL, INSULATED = "solver.method=serial", "boundary.type=neumann"
CONVERGE = ["solver.iterations=", "solver.tolerance=1e-10"]
