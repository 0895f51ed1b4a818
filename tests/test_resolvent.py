"""The fitted coarse propagator: one iteration where that is proven right, and else more."""
import random

import numpy as np
import pytest
from generators import random_problem
from harness import (PROGRAM, SERIAL, assert_same_field, assert_same_flows, command, execute, run,
                     seeds, write_case)
from test_multigrid import error_of, rough_problem

FITTED = ["solver.method=parareal", "coarse.scheme=resolvent", "coarse.splitting=", "coarse.steps="]
TORCH = ["domain.cells=40 40", "fine.steps=40", "output.probes=0.2 0.3"]


def assert_within(result, tolerance):
    """Of the sequential solution with the same steps, in the norm of the tolerance."""
    largest = np.sqrt(np.nanmean(result.u.reshape(len(result.u), -1) ** 2, axis=1)).max()
    assert result["status"] == "done" and result["error_vs_fine"][-1] <= tolerance * largest


@pytest.mark.parametrize("ranks, words", [
    ("1x1", []), ("2x1", []), ("3x2", ["solver.linear=aggregation"]), ("1x1", ["solver.window=3"]),
    ("8x1", ["solver.sweep=scan"]), ("3x2", ["solver.sweep=scan", "solver.window=5"]),
    ("5x1", ["solver.sweep=scan", "solver.linear=aggregation"])])
def test_one_iteration_gives_the_sequential_answer(ranks, words):
    exact = run("torch", *TORCH, SERIAL)
    result = run("torch", *TORCH, "solver.method=parareal", *words, ranks=ranks)
    assert (result["coarse"]["scheme"], result["iterations"]) == ("resolvent", 1)
    assert "by a scan" in result.done.stdout or "solver.sweep=scan" not in words
    assert error_of(result, exact) < 1e-5 and abs(result["balance"]) < 1e-5
    assert_same_field(result.probes, exact.probes, 1e-5)
    assert_same_flows(result, exact, 1e-5)


@seeds(12, 400)
def test_no_iterate_is_accepted_on_hope(seed):
    """Graded grids, contrasts, growth, and fine steps that are split, undamped, few or adaptive."""
    pick = random.Random(3000 + seed)
    tolerance = pick.choice([1e-3, 1e-6, 1e-9])
    words = rough_problem(seed) if seed % 2 else random_problem(pick, with_geometry=True)
    words += [*FITTED, "solver.iterations=", "time.steady=off", "output.every=1",
              f"solver.tolerance={tolerance}", f"fine.steps={pick.choice([1, 3, 30])}",
              "solver.linear=" + pick.choice(["auto", "aggregation"]),
              "solver.sweep=" + pick.choice(["pipeline", "scan"])]
    if seed % 2:
        words += [f"time.slices={pick.randint(2, 9)}", f"time.end={pick.choice([0.01, 1])}"]
    words += pick.choice([
        [], ["fine.splitting=none"], ["fine.splitting=none", "equation.reaction=-0.8"],
        ["fine.splitting=none", "fine.scheme=dr", "fine.theta=0.5"],
        ["fine.splitting=none", "fine.scheme=hv", "fine.theta=0.293", "solver.accuracy=1e-2"]])
    result = run(write_case(""), *words, "--verify",
                 ranks=f"{pick.randint(1, 4)}x{pick.randint(1, 2)}")
    assert_within(result, 2 * tolerance)


@pytest.mark.parametrize("words", [
    ["fine.scheme=dr", "fine.theta=0.5"],
    ["fine.scheme=hv", "fine.splitting=dimensional"]])
@pytest.mark.parametrize("sweep", ["pipeline", "scan"])
def test_it_goes_on_where_no_polynomial_is_the_fine_steps(words, sweep):
    result = run("torch", *TORCH, *FITTED, *words, "equation.initial=x<0.3", "--verify",
                 f"solver.sweep={sweep}", ranks="4x1")
    assert result["iterations"] > 1 and "proven" not in result.done.stdout
    assert_within(result, 1e-6)


def test_steps_that_adapt_are_fitted_as_they_were_taken():
    result = run("torch", *TORCH, *FITTED, "fine.steps=", "solver.tolerance=1e-9", "--verify",
                 ranks="2x1")
    assert result["iterations"] == 1 and result["steps"] > 160
    assert_within(result, 1e-9)


def test_an_insulated_body_keeps_its_heat():
    result = run("torch", *TORCH, *FITTED, "boundary.type=neumann", "equation.source=0",
                 "equation.capacity=1+99*x", "equation.initial=x*y", "solver.tolerance=1e-3")
    assert result["totals"] == pytest.approx([result["totals"][0]] * 9, rel=1e-12)


@pytest.mark.parametrize("method", ["mgrit", "gmres"])
def test_the_other_methods_converge_at_once_over_it(method):
    result = run("torch", *TORCH, *FITTED, f"solver.method={method}", "solver.coarsening=2",
                 "--verify", ranks="2x1")
    assert result["iterations"] <= 2
    assert_within(result, 1e-6)


def plan(*words):
    return execute(PROGRAM, "check", *command("torch")[2:3], *words).stdout


def test_auto_takes_it_where_it_is_faster_and_says_why():
    assert "share their passes" in plan() and "one iteration will do" in plan()
    assert "method  serial" in plan("fine.steps=5") and "would not pay" in plan("fine.steps=5")
    assert "--ranks 2x1" in plan("--cores", "2")
    assert "24 slices at a time" in plan("time.slices=96")
    many = ["time.slices=64", "equation.diffusion=1", "domain.mask=1", "--ranks"]
    assert "by a scan" in plan(*many, "64x1") and "by a scan" not in plan(*many, "2x1")


@pytest.mark.parametrize("word", ["coarse.scheme=fie", "coarse.splitting=none", "coarse.steps=1",
                                  "solver.iterations=8"])
def test_whoever_sets_up_the_papers_iteration_gets_it(word):
    assert "coarse  fie/none" in plan("solver.method=parareal", word)


@pytest.mark.parametrize("words, cause", [
    (["fine.scheme=resolvent"], "only as coarse.scheme"),
    (["coarse.scheme=resolvent", "coarse.splitting=dd"], "cannot be split")])
def test_a_misplaced_resolvent_is_refused(words, cause):
    assert cause in run("torch", *words, status=2).message


@pytest.mark.parametrize("degree, most", [(4, 4e-2), (8, 1.5e-3), (12, 3e-5), (16, 3e-7)])
def test_its_factor_falls_with_the_degree(degree, most):
    done = execute(PROGRAM, "factor", "--coarse", "resolvent", "--degree", degree, "--fine",
                   "hv:0.293", "--steps", "1000")
    assert most / 10 < float(done.stdout.split()[0]) < most
