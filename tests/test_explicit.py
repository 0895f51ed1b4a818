"""Explicit Chebyshev steps: their order, stability and balance, and when `auto` takes them."""
import math
import random

import numpy as np
import pytest
from generators import random_system
from harness import (INSULATED, OFTEN, PROGRAM, SERIAL, await_checkpoints, command, execute, kill,
                     run, seeds, solve, start, write_case)
from test_systems import assert_near, assert_same_answer

RKC = "fine.scheme=rkc"
PATTERN = ["domain.cells=40 24", "domain.periodic=x y", "time.end=60", "time.slices=6",
           "equation.a.diffusion=4e-4", "equation.a.source=0.03 * (1 - a) - a * b^2",
           "equation.b.diffusion=2e-4", "equation.b.source=a * b^2 - 0.09 * b",
           "equation.a.initial=1 - b0", "equation.b.initial=b0"]
SMOOTH, SHARP = "constants.b0=0.4 * sin(pi*x)^8 * sin(pi*y)^4", "constants.b0=0.4 * (x < 0.3)"


@pytest.mark.parametrize("diffusion", [0.01, 3])
def test_it_is_of_second_order_with_data_that_varies(diffusion):
    words = ["domain.cells=16 6", f"equation.diffusion={diffusion}", "equation.initial=1",
             "equation.source=x * sin(5*t) + u * (1 - u^2) * cos(t)", "boundary.type=robin",
             "boundary.transfer=0.1", "boundary.ambient=1 + t^2", "time.slices=1"]
    truth = solve(*words, "fine.scheme=hv", "fine.splitting=none", "fine.steps=4000",
                  "solver.tolerance=1e-12").u
    coarse, fine = (np.abs(solve(*words, RKC, f"fine.steps={steps}").u - truth).max()
                    for steps in (50, 100))
    assert math.log2(coarse / fine) == pytest.approx(2, abs=0.15)


@pytest.mark.parametrize("words", [
    ["equation.diffusion=if(x < 0.5, 1, 100)"], ["equation.source=1e5 * (0.5 - u - u^3)"],
    ["equation.d12=0.9"], ["boundary.type=robin", "boundary.transfer=3e3"]])
def test_it_takes_the_stages_that_keep_it_stable(words):
    result = solve("domain.cells=12 12", INSULATED, "equation.source=-u^3", "time.slices=4",
                   "equation.initial=0.42 + 0.01 * sin(900*x*y)", RKC, "fine.steps=12", *words)
    assert np.abs(result.u).max() < 0.6 and abs(result["balance"]) < 1e-9


@pytest.mark.parametrize("seed, accuracy", [(SMOOTH, 1e-3), (SMOOTH, 1e-5), (SHARP, 1e-4)])
def test_auto_takes_it_for_a_pattern_and_meets_the_accuracy(seed, accuracy):
    result = solve(seed, *PATTERN, f"solver.accuracy={accuracy}")
    assert result["fine"]["scheme"] == "rkc" and result["fine"]["solver"] == "none"
    assert_near(result, solve(seed, *PATTERN, "fine.scheme=hv", "fine.steps=2000",
                              "fine.splitting=dimensional"), 3 * accuracy)


def test_auto_leaves_it_for_fast_diffusion_or_a_stiff_reaction():
    assert solve(SMOOTH, *PATTERN, "equation.a.diffusion=1")["fine"]["scheme"] == "hv"
    late = solve("domain.cells=8 8", "equation.diffusion=0.01", INSULATED, "time.slices=4",
                 "equation.source=1 + 1e15 * min(0.5 - u, 0)^3")
    assert "fine    rkc" in late.done.stdout and late["fine"]["scheme"] == "hv"
    assert late.u[-1] == pytest.approx(0.50001, abs=2e-6)


@pytest.mark.parametrize("ranks, threads, cells", [
    ("1x3", 1, "7 40"), ("1x1", 3, "90 700"), ("1x2", 2, "70 30 40")])
def test_wedges_join_the_columns_of_all_threads_and_ranks(ranks, threads, cells):
    words = [SHARP, *PATTERN, f"domain.cells={cells}", "time.end=2", "time.slices=1", RKC,
             "fine.steps=2", "equation.a.diffusion=0.01"]
    assert_near(solve(*words, ranks=ranks, threads=threads), solve(*words), 1e-12)


@pytest.mark.parametrize("words, message", [
    (["equation.source=-u"], "source that is not linear"),
    (["equation.diffusion=1 + u^2"], "no other term that uses u"),
    (["equation.v1=1"], "modes of a flow"), (["fine.splitting=dd"], "cannot be split"),
    (["coarse.scheme=rkc"], "only as fine.scheme")])
def test_it_is_refused_where_it_cannot_serve(words, message):
    assert message in execute(PROGRAM, "check", write_case(""), "domain.cells=9 9", "time.slices=2",
                              "equation.source=-u^3", RKC, *words, status=2).stderr


def test_too_many_stages_end_the_run_with_the_remedy():
    failed = execute(*command(write_case(""), "domain.cells=900", "time.slices=1", RKC,
                              "equation.source=1 - u^3"), status=3)
    assert "explicit stages" in failed.stderr and "fine.scheme = hv" in failed.stderr
    assert "no one factor" in execute(PROGRAM, "factor", "--fine", "rkc", status=2).stderr


@seeds(6, 100)
def test_a_random_system_on_a_random_layout_gives_the_sequential_answer(seed):
    pick = random.Random(seed)
    words = random_system(pick)
    while "fine.splitting=dimensional" not in words or "time.steady=on" in words:
        words = random_system(pick)
    words += [RKC, "fine.splitting=none", "fine.steps=12"]
    other = solve(*words, f"solver.method={pick.choice(['parareal', 'mgrit', 'gmres'])}",
                  ranks=f"{pick.randint(1, 3)}x{pick.randint(1, 2)}", threads=pick.randint(1, 2))
    assert_same_answer(other, solve(*words, SERIAL, "solver.simd=portable"))


def test_a_killed_run_restarts_on_another_layout():
    case, words = write_case(""), [SMOOTH, *PATTERN, "solver.accuracy=1e-7", SERIAL]
    process = start(command(case, *words, OFTEN, ranks="1x2"))
    await_checkpoints(process, 3)
    kill(process)
    resumed = run(case, *words, "--restart", ranks="1x3", out="out")
    assert resumed["fine"]["scheme"] == "rkc"
    assert_near(resumed, run(case, *words), 1e-10)
