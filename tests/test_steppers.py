"""Steppers of the caller's: each method gives their own sequential answer."""
import random
import signal
import warnings

import numpy as np
import parasplit
import pytest
import ring
from harness import (BUILD, OFTEN, ROOT, Result, assert_same_field, await_checkpoints, execute,
                     finish, in_own_python, kill, launcher, python, seeds, start)

pytestmark = pytest.mark.unsanitized
METHODS = ["serial", "parareal", "mgrit", "gmres"]
CLOSELY = {"solver.tolerance": 1e-11, "solver.iterations": 60}


def job(method, kind, layout, *words):
    return python(ROOT / "tests/ring.py", method, kind, layout, *words, ranks=layout)


@in_own_python(1, 6)
def test_each_method_converges_and_is_exact_after_as_many_iterations_as_slices():
    from mpi4py import MPI
    warnings.simplefilter("ignore")
    short = {"time.slices": 5, "fine.steps": 3, "solver.tolerance": 0}
    for ranks in [(1, 1)] if MPI.COMM_WORLD.size == 1 else [(2, 3)]:
        for cubic in 0, 1:
            for method in METHODS:
                keys = {"solver.method": method, "fine.steps": 4}
                result = ring.integrate({**keys, "solver.tolerance": 1e-7}, cubic, ranks,
                                        verify=True)
                expected = ring.sequential(cubic, {**ring.KEYS, **keys})
                assert_same_field(result.u, expected, 1e-6)
                assert result.summary["iterations"] < 12
                assert result.summary["error_vs_fine"][-1] == pytest.approx(
                    np.sqrt(((result.u - expected)**2).mean(axis=1)).max(), abs=1e-13)
                assert_same_field(ring.integrate({**keys, **short}, cubic, ranks).u,
                                  ring.sequential(cubic, short), 1e-12)


@in_own_python(1)
def test_a_false_promise_of_linearity_gives_no_wrong_answer():
    warnings.simplefilter("ignore")
    for method in METHODS:
        result = ring.integrate({"solver.method": method, **CLOSELY}, 0.1, (1, 1), linear=True)
        assert_same_field(result.u, ring.sequential(0.1), 1e-9)


@in_own_python(1)
def test_a_cheaper_stepper_takes_the_coarse_steps_and_states_keep_their_shape():
    def exact(t0, t1, u):
        lengths["fine"].add(round(t1 - t0, 9))
        return u * np.exp(t0 - t1)

    def euler(t0, t1, u):
        lengths["coarse"].add(round(t1 - t0, 9))
        return u / (1 + t1 - t0)

    for initial in 3.0, np.arange(6).reshape(2, 3):
        lengths = {"fine": set(), "coarse": set()}
        result = parasplit.integrate(exact, initial, {
            "time.points": [0.5, 1, 2], "fine.steps": 1, "coarse.steps": 2, "solver.window": 2,
            "solver.method": "parareal"}, coarse=euler, folder=f"out{np.size(initial)}")
        assert lengths == {"fine": {0.5, 1}, "coarse": {0.25, 0.5}}
        assert_same_field(result.u, np.outer(np.exp(-result.t), initial))
        assert list(result.x) == list(range(np.size(initial))) and "[domain]" not in result.case
        execute(ROOT / "run/plot", f"out{np.size(initial)}")


@in_own_python(4)
def test_a_failing_stepper_fails_every_rank():
    from mpi4py import MPI
    rank, keys = MPI.COMM_WORLD.rank, {"time.slices": 4, "fine.steps": 3}
    warnings.simplefilter("ignore")

    def fails(t0, t1, u):
        return u * 1 / (rank != 1 or t1 - t0 > 0.2 or t0 < 0.8 or 1 / 0)

    for method in METHODS:
        with pytest.raises(ZeroDivisionError if rank == 1 else parasplit.Failed,
                           match="zero|fine stepper returned 1 on rank 1"):
            parasplit.integrate(fails, [1], {**keys, "solver.method": method}, ranks=(2, 2),
                                linear=True)
        with pytest.raises(parasplit.NotConverged, match="not finite at t = 0.75.*stable"):
            parasplit.integrate(lambda t0, t1, u: u + (np.nan if t1 > 0.6 else 1), [1],
                                {**keys, "solver.method": method})
    for initial, more, options, text in [
            ([rank], {}, {}, "ranks 0 and 1 hold the same part"),
            ([0] * (1 + rank), {}, {"ranks": (2, 2)}, "ranks 0 and 2 hold the same part"),
            ([np.inf], {}, {}, "value 0 of the initial state"), ([], {}, {}, "needs 1 to"),
            ([1], {"domain.cells": 3}, {}, "no meaning for a stepper"),
            ([1], {"solver.accuracy": 0.1}, {}, "no meaning for a stepper"),
            ([1], {}, {"estimate": True}, "cannot be estimated"),
            ([1], {}, {"ranks": (3, 1)}, "needs 3 ranks")]:
        with pytest.raises(parasplit.BadInput, match=text):
            parasplit.integrate(fails, initial, {**keys, **more}, **options)
    with pytest.raises((ValueError, parasplit.Failed), match="shape|returned 1"):
        parasplit.integrate(lambda t0, t1, u: u[:1], [1, 2], keys)


@seeds(4, 64)
def test_a_stopped_and_a_killed_run_restart_on_other_layouts(seed):
    pick = random.Random(seed)
    method, kind = METHODS[seed % 4], ["linear", "cubic"][(seed // 4 + seed // 2 + 1) % 2]
    kind = "linear" if seed == 3 else kind
    layouts = pick.sample(["1x1", "1x2", "1x3", "2x1", "3x1", "2x2"], 3)
    words = [*(f"{key}={value}" for key, value in CLOSELY.items()),
             f"solver.window={pick.choice([12, 5])}", "solver.restart=5"]
    stopped, killed = (job(method, kind, layout, *words, OFTEN) for layout in layouts[:2])
    await_checkpoints(process := start(stopped), pick.randint(2, 40))
    process.send_signal(signal.SIGUSR1)
    assert "stopped with a checkpoint" in finish(process, 75).stderr
    await_checkpoints(process := start(killed), pick.randint(1, 40))
    kill(process)
    if seed % 8 == 0:
        other = "cubic" if kind == "linear" else "linear"
        assert "the stepper was" in execute(*job(method, other, "1x1", *words), status=2).stderr
    assert "restart from" in execute(*job(method, kind, layouts[2], *words)).stdout
    assert_same_field(Result("out").u, ring.sequential(kind == "cubic"), 1e-9)


def last_numbers(command, count):
    return [float(word) for word in execute(*command).stdout.split()[-count:]]


def test_the_example_in_c_converges_and_becomes_exact():
    source = ROOT / "run/embed/stepper.c"
    assert len(source.read_text().splitlines()) < 60
    execute("mpicc", "-Wall", "-Wextra", "-Werror", f"-I{ROOT}/include", source, f"-L{BUILD}",
            f"-Wl,-rpath,{BUILD}", "-lparasplit")
    sequential = last_numbers(["./a.out"], 2)
    assert sequential == pytest.approx([0.3938503554, 4.0233480585])  # by SciPy's DOP853
    program = [*launcher(3), "./a.out"]
    assert last_numbers(program, 2) == pytest.approx(sequential, rel=1e-6)
    assert last_numbers([*program, "solver.tolerance", "0"], 2) == sequential
    assert last_numbers([*program, "solver.tolerance", "0", "solver.iterations", "2"], 2) \
        != pytest.approx(sequential, rel=1e-4)


@pytest.mark.parametrize("words, distance", [
    (["solver.method=gmres"], 1e-6), (["solver.tolerance=0"], 1e-15)])
def test_the_example_with_finite_elements_converges_and_becomes_exact(words, distance):
    printed = execute(*python(ROOT / "run/embed/elements.py", *words, ranks=2)).stdout
    assert float(printed.split("verify")[1].split()[0]) < distance
    assert float(printed.split("reaches")[1].split()[0]) == pytest.approx(1, abs=3e-3)
