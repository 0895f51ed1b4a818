"""Limits and accidents around a job: its folder, its disk and its memory."""
import os
import shutil
from pathlib import Path

import pytest
from harness import ROOT, SERIAL, Result, assert_same_field, command, execute, limited, run

FIXTURES = ROOT / "tests/fixtures"


def test_restart_on_finished_results_refuses_another_case():
    first = run("plate", out="out").u
    refusal = run("plate", "time.end=2", "--restart", ranks="2x1", out="out", status=2).message
    assert "time.end was 1.5 and is now 2" in refusal
    again = run("plate", "--restart", "checkpoint.interval=5", ranks="1x2", out="out")
    assert "is finished" in again.done.stdout and (again.u == first).all()


def test_restart_on_finished_results_keeps_their_status():
    words = ["solver.iterations=1", "solver.tolerance=1e-12"]
    run("plate", *words, out="out", status=3)
    assert "did not meet" in run("plate", *words, "--restart", out="out", status=3).message


def test_restart_on_finished_results_of_the_first_release():
    shutil.copytree(FIXTURES / "format-1", "out")
    words = [FIXTURES / "format-1/case.ini", SERIAL, "--restart"]
    assert "is finished" in run(*words, out="out").done.stdout
    assert "equation.source" in run(*words, "equation.source=1", out="out", status=2).message


def test_only_the_locks_of_open_mpi_are_removed():
    users = ["checkpoint.h5-block3.txt", "checkpoint.h5.lock", "solution.h5.part-1-2.lock.txt",
             "checkpoint.h5-my-own.lock", "solution.h5.part.unlocked"]
    locks = ["solution.h5.part-3054174209-1234.lock", "checkpoint.h5.part.locktest.0"]
    os.mkdir("out")
    for name in users + locks:
        Path("out", name).touch()
    run("plate", out="out")
    assert [name for name in users + locks if Path("out", name).exists()] == users


@pytest.mark.parametrize("length", [235, 1500])
def test_a_long_output_path_works_on_several_ranks(length):
    out = "/".join(["d" * 99] * (length // 100) + ["e" * (length % 100 + 1)])
    result = run("plate", "checkpoint.interval=1e-6", ranks="2x1", out=out)
    assert_same_field(result.u, run("plate").u)


@pytest.mark.unsanitized
@pytest.mark.parametrize("megabytes", [200, 250, 300, 350, 400, 450, 1500])
def test_a_limit_on_the_address_space_runs_or_refuses(megabytes):
    words = command("tensor", "domain.cells=128 128", "time.slices=2", "fine.steps=2")
    done = execute(*limited("RLIMIT_AS", megabytes * 10**6, *words), status=None,
                   OMP_NUM_THREADS="2")
    assert done.returncode in ([0] if megabytes > 1000 else [0, 4]), done.stderr
    assert done.returncode == 0 or "memory" in Result("out", done).message


def test_a_checkpoint_that_does_not_fit_does_not_end_the_run():
    words = ["domain.cells=300 300", "output.every=20", "fine.steps=1", "solver.tolerance=1e-3"]
    done = execute(*limited("RLIMIT_FSIZE", 2**23,
                            *command("heat", *words, "checkpoint.interval=1e-6")))
    assert done.stderr.count("going on without this checkpoint") == 1
    assert "File too large" in done.stderr
    assert_same_field(Result("out").u, run("heat", *words).u)


@pytest.fixture
def small_disk():
    """ext2 has no fallocate. Mounting needs root."""
    execute("mkfs.ext2", "-q", "-m0", "disk.img", "8M")
    os.mkdir("disk")
    execute("mount", "-o", "loop", "disk.img", "disk")
    yield Path("disk")
    execute("umount", "disk")


@pytest.mark.optional
def test_a_full_disk_without_fallocate_is_named(small_disk):
    result = run("heat", "domain.cells=300 300", ranks="2x1", out=small_disk / "out", status=4)
    assert "No space left on device" in result.message


@pytest.mark.optional
def test_threads_are_safe_with_the_single_threaded_openblas():
    serial = next(Path("/usr/lib").glob("*/openblas-serial"))
    words = ["domain.cells=200 200", "time.slices=2", "fine.steps=2", "fine.strips=4"]
    expected = run("tensor", *words).u
    for _ in range(5):
        assert_same_field(run("tensor", *words, threads=2, LD_LIBRARY_PATH=str(serial)).u, expected)
