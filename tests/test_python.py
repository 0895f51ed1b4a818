"""The Python package gives the program's results, and behaves as Python does."""
import multiprocessing
import os
import pickle
import random
import signal
import sys
import threading
import warnings
from pathlib import Path

import numpy as np
import parasplit
import pytest
from generators import random_problem, random_system
from harness import (CASES, CHECKPOINT, PROGRAM, ROOT, assert_same_field, execute, finish,
                     in_own_python, python, run, start, wait_until, write_case)
from parasplit import solve

pytestmark = pytest.mark.unsanitized
SMALL = {"domain.cells": (16, 12), "time": {"slices": 4, "end": 0.1}, "fine.steps": 5,
         "fine.splitting": "none", "equation.initial": "sin(pi*x) * y"}
ENDLESS = {**SMALL, "fine.steps": 10**9}
X, Y = np.meshgrid((np.arange(16) + 0.5) / 16, (np.arange(12) + 0.5) / 12)


def assert_same_result(a, b):
    assert (a.unknowns, a.probe_names, list(a.flows)) == (b.unknowns, b.probe_names, list(b.flows))
    for name in a.unknowns:
        assert_same_field(a[name], b[name], 1e-8)
    assert a.to_xarray().coords.to_dataset().equals(b.to_xarray().coords.to_dataset())
    assert a.probes == pytest.approx(b.probes, abs=1e-8)
    assert np.array([*a.flows.values()]) == pytest.approx(np.array([*b.flows.values()]), abs=1e-6)


@in_own_python(1)
def test_random_problems_give_what_the_program_writes():
    warnings.simplefilter("ignore")
    for seed in range(6):
        pick = random.Random(seed)
        words = random_system(pick) if seed % 2 else random_problem(pick, with_geometry=True)
        written = parasplit.open(run(write_case(""), *words).folder)
        kept = solve(dict(word.split("=", 1) for word in words))
        assert_same_result(kept, written)
        assert kept.case == written.case and kept.summary["identity"] == written.summary["identity"]
        assert_same_result(pickle.loads(pickle.dumps(kept)), written)


@in_own_python(2)
def test_an_array_or_a_function_serves_any_key_of_any_unknown():
    warnings.simplefilter("ignore")
    for seed in range(8):
        pick, values = random.Random(seed), np.random.default_rng(seed)
        keys = dict(word.split("=", 1) for word in random_system(pick))
        keys.update({"time.steady": "off", "solver.method": "serial", "fine.splitting": "none"})
        shape = [count - 1 for count in solve(keys)["a"].shape[1:]]
        arrays = {key: 1 + values.random(shape) for key in pick.sample(
            ["domain.mask", "boundary.ambient", "boundary.b.transfer", "equation.a.reaction",
             "equation.b.initial", "equation.b.d11", "equation.b.source"], 4)}
        arrays.pop("boundary.b.transfer" if "boundary.b.value" in keys else "", None)
        arrays.get("domain.mask", np.ones(9))[..., 4:6] = 0
        named = {key: f"f{n}" for n, key in enumerate(arrays)}
        named.update({f"fields.f{n}": array for n, array in enumerate(arrays.values())})
        functions = {"equation.b.reaction": lambda x, t: x + t, "equation.a.initial": lambda x: x}
        assert_same_result(solve(keys, {**arrays, **functions}), solve(
            keys, {**named, "equation.b.reaction": "x + t", "equation.a.initial": "x"}))


@in_own_python(4)
def test_every_rank_gets_the_whole_result_on_any_communicator():
    from mpi4py import MPI
    world, keys = MPI.COMM_WORLD, {**SMALL, "solver.tolerance": 1e-11, "output.probes": [0.3, 0.5]}
    keys.update({"equation.diffusion": 1 + X, "equation.source": lambda x: x})
    alone = solve(keys, comm=MPI.COMM_SELF)
    for method in "parareal", "mgrit", "gmres":
        assert_same_result(solve(keys, {"solver.method": method}, ranks=(2, 2)), alone)
    assert_same_result(solve(keys, folder="out"), alone)
    half = solve(keys, comm=world.Split(world.rank % 2))
    assert half.summary["ranks"] == {"time": 1, "strip": 2}
    assert_same_result(half, alone)
    with pytest.raises(ZeroDivisionError if world.rank == 2 else parasplit.Failed):
        solve(keys, {"equation.source": lambda x, t: 1 / (world.rank != 2 or t < 0.05)},
              ranks=(1, 4))


@in_own_python(1)
def test_functions_act_as_formulas():
    for key, function, formula, *more in [
            ("equation.source", lambda t: np.sin(t), "sin(t)"),
            ("equation.source", lambda y, u, t: y * t - u**3, "y*t - u^3"),
            ("equation.source", lambda: 2, "2"),
            ("equation.diffusion", lambda t: 1 + 9 * t, "1 + 9*t"),
            ("equation.diffusion", lambda x, k=3: k + x, "3 + x"),
            ("equation.diffusion", lambda u, y: 1 + u * y, "1 + u*y"),
            ("equation.enthalpy", lambda u: u + u**3, "u + u^3"),
            ("equation.v1", lambda y: y, "y"),
            ("domain.mask", lambda x, y: x + y > 0.3, "x + y > 0.3"),
            ("boundary.value", lambda t: t, "t"),
            ("boundary.value", lambda x, t: x * t, "x*t"),
            ("boundary.flux", lambda t: t, "t", ("boundary.type", "neumann")),
            ("boundary.transfer", lambda t: 1 + t, "1 + t", ("boundary.type", "robin")),
            ("source.a.rate", lambda t: t, "t", ("source.a.at", (0.5, 0.5))),
            ("equation.reaction", lambda t: 9 * t, "9*t"),
            ("boundary.ambient", lambda t: t, "t", ("boundary.type", "robin"),
             ("boundary.transfer", "2 + t"))]:
        given, written = (solve(SMALL, {key: value, **dict(more)}) for value in (function, formula))
        assert_same_field(given.u, written.u, 1e-7)
    pair = {**SMALL, "equation.initial": None, "equation.a.initial": 1, "equation.b.initial": "x"}
    assert_same_field(solve(pair, {"equation.b.source": lambda b, a: a - b**2})["b"],
                      solve(pair, {"equation.b.source": "a - b^2"})["b"], 1e-7)


@in_own_python(1)
def test_arrays_are_fields_lists_and_tables():
    import pandas
    import xarray
    expected = solve(SMALL, {"equation.diffusion": "1 + x + 2*y"}).u
    k, x, y = 1 + X + 2 * Y, np.linspace(0, 1, 5), np.linspace(1, 0, 4)
    coarse = 1 + x[:, None] + 2 * y
    for keys in [{"equation.diffusion": k}, {"equation.diffusion": np.asfortranarray(k)},
                 {"equation.diffusion": k.tolist()}, {"equation.diffusion": pandas.DataFrame(k)},
                 {"fields.k": k - 1, "equation.diffusion": "1 + k"},
                 {"equation.diffusion": xarray.DataArray(coarse, {"x": x, "y": y}, ("x", "y"))},
                 {"equation.diffusion": pandas.DataFrame(coarse.T, y, x)},
                 {"tables.k": [[0, 1], [1, 2]], "equation.diffusion": "k(x) + 2*y"},
                 {"tables.k": pandas.Series(1 + x, x), "equation.diffusion": "k(x) + 2*y"}]:
        assert_same_field(solve(SMALL, keys).u, expected)
    holed = np.ma.masked_where(X < 0.2, k)
    assert np.isnan(solve(SMALL, {"equation.diffusion": holed, "domain.mask": X > 0.2}).u).any()
    times = np.array([0.01, 0.03, 0.1])
    result = solve(SMALL, {"time": {"slices": None, "end": None, "points": times},
                           "domain.x": [-1, 2], "domain.periodic": ["y"], "output.every": 2,
                           "output.probes": [[0.5, 0.5], [-1, 0]], "output.trace": False})
    assert list(result.times) == [0, *times] and list(result.t) == [0, 0.03, 0.1]
    assert result.probes[-1, 0] == result.u[-1, 6, 8] and result.probes.shape == (4, 2)
    assert result.to_xarray().u.sel(t=0.1, x=0.5, y=0.5) == result.probes[-1, 0]


@in_own_python(1)
def test_errors_and_warnings_are_pythons():
    class Mine(BaseException):
        pass

    def late(x, t):
        if t > 0.05:
            raise mine
        return x

    mine, bad = Mine(), parasplit.BadInput
    for keys, kind, text in [
            ({"time.ende": 1}, bad, "the nearest is 'end'"),
            ({"equation.diffusion": X.T}, bad, "looks transposed"),
            ({"equation.diffusion": np.ma.masked_less(X, 0.1)}, bad, r"\] diffusion.*missing"),
            ({"equation.diffusion": X + 1j}, TypeError, "must be real"),
            ({"equation.source": lambda q: q}, bad, "argument 'q'"),
            ({"equation.source": lambda z: z}, bad, "uses z"),
            ({"equation.source": lambda x: None}, TypeError, "not None"),
            ({"equation.source": np.sin}, TypeError, "equation.source|missing"),
            ({"equation.source": lambda x: solve(SMALL)}, parasplit.Failed, "another solve"),
            ({"equation.source": "1\0+x"}, bad, "zero byte"),
            ({"domain.mask": lambda t: t}, bad, "may not depend on t"),
            ({"time.end": lambda: 1}, bad, "cannot be a function"),
            ({"constants.k": lambda x: x}, bad, "cannot be a function"),
            ({"domain.cells": (9000, 9000), "time.slices": 10**6}, parasplit.Failed, "a folder")]:
        with pytest.raises(kind, match=text):
            solve(SMALL, keys)
    with pytest.raises(Mine) as caught:
        solve(SMALL, {"equation.source": late})
    assert caught.value is mine
    with pytest.raises(parasplit.NotConverged, match="blows up") as caught:
        solve(SMALL, {"equation.source": "u^2 + 100", "time.end": 1, "fine.steps": None})
    assert np.isfinite(caught.value.result.u[2]).all() and np.isnan(caught.value.result.u[4]).all()
    with pytest.warns(parasplit.SolverWarning, match="no formula uses") as seen:
        result = solve(SMALL, {"constants.q": 1, "output.every": 0})
    assert seen[0].filename == __file__
    with pytest.raises(bad, match="output.every = 0"):
        result.u
    warnings.simplefilter("error")
    with pytest.raises(parasplit.SolverWarning):
        solve(ENDLESS, {"constants.q": 1})
    with pytest.raises(bad, match="cannot read"):
        solve("none.ini")
    with pytest.raises(TypeError, match="foldr"):
        solve(SMALL, foldr="out")


def fail_to_solve():
    with pytest.raises(parasplit.Failed, match="fork"):
        solve(SMALL)


@in_own_python(1)
def test_solves_leave_the_process_as_it_was():
    def usage():
        pages = int(Path("/proc/self/statm").read_text().split()[1])
        return pages, len(os.listdir("/proc/self/fd")), threading.active_count()

    def solve_often(count):
        for _ in range(count):
            norms.append(solve(SMALL, {"equation.diffusion": X}).summary["final_norm"])

    norms, handler = [], signal.default_int_handler
    signal.signal(signal.SIGINT, handler)  # a background job ignores it
    threads = [threading.Thread(target=solve_often, args=[20]) for _ in range(3)]
    [thread.start() for thread in threads], [thread.join() for thread in threads]
    solve_often(40)
    before = usage()
    solve_often(300)
    assert usage()[0] < before[0] + 500 and usage()[1:] == before[1:]
    assert len(norms) == 400 and len(set(norms)) == 1 and not list(Path().rglob("*.json"))
    assert signal.getsignal(signal.SIGINT) is handler
    child = multiprocessing.get_context("fork").Process(target=fail_to_solve)
    child.start(), child.join()
    assert child.exitcode == 0
    assert os.system(f"mpirun -np 2 {PROGRAM} run {CASES}/wall.ini --quiet") == 0


@pytest.mark.parametrize("number, exception, source", [
    (signal.SIGINT, "KeyboardInterrupt", "1"), (signal.SIGUSR1, "Stopped", "1"),
    (signal.SIGINT, "KeyboardInterrupt", "lambda x, t: x")])
def test_a_signal_stops_a_solve_with_a_checkpoint(number, exception, source):
    process = start(python("-c", f"""if 1:
        import parasplit, signal
        signal.signal(signal.SIGINT, signal.default_int_handler)  # a background job ignores it
        try:
            parasplit.solve({ENDLESS}, {{"equation.source": {source}}}, folder="out")
        except BaseException as exception:
            print(type(exception).__name__, parasplit.solve({SMALL}).summary["status"])"""))
    wait_until(Path("out/solution.h5.part").exists, process)
    process.send_signal(number)
    assert finish(process).stdout.split() == [exception, "done"] and CHECKPOINT.exists()


@in_own_python(1)
def test_a_long_solve_shows_progress_and_a_restart_knows_its_arrays():
    class Screen(list):
        write, flush, isatty = list.append, list.copy, lambda self: True

    keys, sys.stderr = {**ENDLESS, "equation.diffusion": X}, (screen := Screen())
    try:
        solve(SMALL)
        assert not screen
        parasplit.log.QUIET_SECONDS = 0.1
        with pytest.raises(parasplit.Stopped):
            solve(keys, {"checkpoint.walltime": 2}, folder="out")
    finally:
        sys.stderr = sys.__stderr__
    assert any(text.startswith("\rstepping [") for text in screen)
    with pytest.raises(parasplit.BadInput, match="equation.diffusion was values with checksum"):
        solve(keys, {"equation.diffusion": 2 * X}, folder="out", restart=True)


def test_an_exception_on_one_rank_ends_the_job():
    script = f"""if 1:
        import os, parasplit
        parasplit.solve({SMALL})
        assert os.environ["OMPI_COMM_WORLD_RANK"] == "0"
        parasplit.solve({SMALL})"""
    assert "AssertionError" in execute(*python("-c", script, ranks=2), status=1).stderr


@pytest.mark.parametrize("case, panels", [("wall", 1), ("plate", 4), ("block", 7)])
def test_an_opened_result_draws_itself(case, panels, monkeypatch):
    from matplotlib import pyplot
    pyplot.switch_backend("agg")
    monkeypatch.setattr(parasplit.result, "READ_AT_ONCE", 0)
    written = run(case, out="out")
    expected, result = written.u, parasplit.open("out")
    run(case, "equation.initial=7", "--force", out="out")
    assert len(result.plot().axes) == panels
    assert np.array_equal(result.u, expected, equal_nan=True)
    pyplot.close("all")


@pytest.mark.parametrize("name, text, message", [
    ("summary.json", None, "no finished run"), ("summary.json", "{", "not JSON"),
    ("summary.json", "[]", "not the summary"), ("solution.h5", "text", "damaged"),
    ("flows.csv", "t,a\n1", "damaged")])
def test_a_damaged_folder_is_refused(name, text, message):
    execute("cp", "-r", ROOT / "tests/fixtures/named", "out")
    Path("out", name).write_text(text) if text else Path("out", name).unlink()
    with pytest.raises(parasplit.BadInput, match=message):
        parasplit.open("out")
