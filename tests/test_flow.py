"""Transport by a flow: its order, its bounds, what it carries, and what `auto` makes of it."""
import math
import random

import numpy as np
import pytest
from generators import random_flow
from harness import (INSULATED, PROGRAM, SERIAL, Result, assert_same_field, assert_same_flows,
                     execute, seeds, solve, write_case)
from test_nonlinear import WAVE, assert_near

SWIRL = ["equation.v1=sin(pi*x) * cos(pi*y)", "equation.v2=-cos(pi*x) * sin(pi*y)"]


def order_of(words, refinements):
    coarse, fine = (solve(*words, f"domain.refine={refine}")["error"] for refine in refinements)
    return math.log2(coarse / fine)


@pytest.mark.parametrize("words", [
    ["domain.cells=12 10", WAVE, "equation.v1=3 + y", "equation.v2=-2*x"],
    ["domain.cells=12 10", WAVE, *SWIRL, "equation.d12=0.3", "domain.x=0 0.3 1"],
    ["domain.cells=12 10", WAVE, "equation.v1=u", "equation.v2=sin(9*t)", "domain.periodic=x y"],
    ["domain.cells=12 10", WAVE, "equation.v1=2/x", "equation.v2=1", "domain.x=0.5 1.5",
     "domain.geometry=cylindrical"],
    ["domain.cells=12", "equation.exact=t + cos(pi*x)", "equation.v1=4", INSULATED],
    ["domain.cells=5 5 5", "equation.exact=2 + x^3 * cos(2*pi*z) + y*t", "domain.periodic=z",
     "equation.v1=y", "equation.v3=-3"]])
def test_a_resolved_flow_is_of_second_order(words):
    words = [*words, "time.end=0.1", "time.slices=1", "fine.steps=20", "fine.splitting=none",
             "solver.tolerance=1e-8"]
    assert order_of(words, (2, 4)) == pytest.approx(2, abs=0.15)


@pytest.mark.parametrize("words", [
    ["domain.cells=20", "equation.exact=tanh(3 * (x - t))", "equation.v1=1"],
    ["domain.x=0 0.4 1", "domain.spacing=0.02 0.1", "equation.exact=exp(x + t)", "equation.v1=-1"],
    ["domain.cells=10 8", "equation.exact=exp(x - t) + sin(y + t/2)", "equation.v1=1",
     "equation.v2=-0.5"]])
def test_it_stays_of_second_order_without_any_diffusion(words):
    words = [*words, "equation.diffusion=0", "time.end=0.3", "time.slices=1", "fine.steps=100"]
    assert order_of(words, (4, 8)) > 1.8


@pytest.mark.parametrize("diffusion", [0, 1e-4, 1e-2])
@pytest.mark.parametrize("words", [
    ["domain.cells=100", "equation.v1=-1", "domain.periodic=x"],
    ["domain.cells=30 30", *SWIRL, INSULATED],
    ["domain.cells=30 30", "equation.v1=1", "equation.v2=0.6", INSULATED,
     "domain.mask=hypot(x - 0.7, y - 0.6) > 0.1"]])
def test_a_sharp_block_keeps_its_bounds(words, diffusion):
    u = solve(*words, f"equation.diffusion={diffusion}", "equation.initial=5 + (abs(x-0.3) < 0.1)",
              "time.end=0.5", "time.slices=5").u
    assert 5 - 1e-3 < np.nanmin(u) and 5.3 < np.nanmax(u[-1]) <= np.nanmax(u) < 6 + 1e-3


@pytest.mark.parametrize("turns", [1, 10])
def test_the_accuracy_holds_however_far_a_wave_travels(turns):
    cells, diffusion = 200, 0.003
    result = solve(f"domain.cells={cells}", "domain.periodic=x", "equation.v1=1", "time.slices=4",
                   f"equation.diffusion={diffusion}", "equation.initial=sin(2*pi*x)",
                   f"time.end={turns}", "solver.accuracy=1e-4")
    angle = 2 * math.pi / cells
    rate = -1j * cells * math.sin(angle) - 2 * diffusion * cells**2 * (1 - math.cos(angle))
    exact = np.exp(np.add.outer(rate * result.field("t"), 2j * math.pi * result.field("x"))).imag
    assert np.abs(result.u - exact).max() < 2 * 1e-4 * 2


@pytest.mark.parametrize("ranks", ["1x1", "1x3"])
@pytest.mark.parametrize("diffusion", [0.05, 1e-4])
def test_a_heated_channel_carries_off_what_it_is_given(diffusion, ranks):
    result = solve("domain.cells=60 20", "domain.x=0 3", "equation.v1=6 * y * (1 - y)", INSULATED,
                   f"equation.diffusion={diffusion}", "boundary.xmin.value=10", "time.steady=on",
                   "boundary.ymin.type=neumann", "boundary.ymin.flux=2 * (x > 1)", ranks=ranks)
    flows, water = result["flows"], 1 + 0.5 / 20**2  # by the midpoint rule
    assert flows["xmin"] == pytest.approx(10 * water, abs=1e-3) and flows["ymax"] == 0
    assert flows["ymin"] == pytest.approx(4) and abs(result["balance"]) < 1e-7
    assert sum(flows.values()) == pytest.approx(0, abs=1e-6)


def test_a_closed_box_loses_nothing_to_its_eddy():
    result = solve("domain.cells=24 24", *SWIRL, INSULATED, "equation.diffusion=0.03",
                   "equation.initial=x", "time.slices=4")
    flows = list(result["flows"].values())
    assert np.ptp(result["totals"]) < 1e-6 and abs(sum(flows)) < 1e-12
    assert np.abs(flows).max() < 1 / 24**2  # a corner's cell has v at its centre


def test_a_shock_moves_at_the_mean_of_its_two_sides():
    result = solve("domain.cells=200", "equation.v1=u", "equation.diffusion=0", "time.slices=2",
                   "equation.initial=x < 0.2", "boundary.xmin.value=1", "time.end=1")
    assert result["totals"] == pytest.approx([0.2, 0.45, 0.7], abs=4e-3)


def test_a_flow_from_a_field_is_that_of_its_formula():
    np.save("speed.npy", np.outer(1 + (np.arange(8) + 0.5) / 8, np.ones(12)))
    words = ["domain.cells=12 8", "equation.diffusion=0.02", "boundary.xmin.value=1",
             "time.slices=2"]
    assert_near(solve(*words, "fields.speed=speed.npy", "equation.v1=speed"),
                solve(*words, "equation.v1=1 + y"), 1e-9)


@pytest.mark.parametrize("diffusion", [1, 0.02, 1e-3])
def test_steady_eddies_converge_at_any_peclet_number(diffusion):
    result = solve("domain.cells=64 64", *SWIRL, f"equation.diffusion={diffusion}", INSULATED,
                   "boundary.xmin.value=1", "boundary.xmax.value=0", "time.steady=on")
    u = result.u[0]
    assert np.abs(u + u[::-1, ::-1] - 1).max() < 1e-5 and abs(result["balance"]) < 1e-6
    assert result["flows"]["xmin"] > diffusion


def test_auto_takes_strips_where_the_flow_dominates():
    words = [PROGRAM, "check", write_case(""), "domain.cells=60 60", "time.slices=256",
             "equation.initial=sin(pi*x) * sin(pi*y)", "equation.diffusion=0.01", "--cores", "256",
             "fine.steps=400"]
    assert "solver.method=serial" not in execute(*words, "equation.v1=0.01").stdout
    printed = execute(*words, "equation.v1=1").stdout
    assert "--ranks 1x256" in printed and "the flow dominates" in printed


@pytest.mark.parametrize("words, message", [
    (["equation.v3=1"], "no such key"),
    (["equation.v1=1/(x > 0.5)"], "v1 = 1/(x > 0.5): not finite"),
    (["equation.v1=1", "fine.splitting=dd", "fine.strips=1"], "use dimensional or none"),
    (["equation.v1=100", "fine.splitting=dimensional"], "limiter"),
    (["equation.v1=1", "coarse.scheme=resolvent", "solver.method=parareal"], "those of a flow"),
    (["equation.v1=1", "equation.diffusion=-1"], "not positive definite")])
def test_check_names_the_cause(words, message):
    done = execute(PROGRAM, "check", write_case(""), "domain.cells=9 9", "time.slices=2", *words,
                   status=2)
    assert message in Result(".", done).message


@seeds(10, 200)
def test_a_random_flow_on_a_random_layout_gives_the_sequential_answer(seed):
    pick = random.Random(seed)
    words = random_flow(pick)
    sequential = solve(*words, SERIAL, "solver.simd=portable")
    other = solve(*words, f"solver.method={pick.choice(['parareal', 'mgrit', 'gmres'])}",
                  ranks=f"{pick.randint(1, 3)}x{pick.randint(1, 2)}", threads=pick.randint(1, 2))
    assert_near(other, sequential, 1e-7)
    assert_same_flows(other, sequential, 1e-6)
    assert max(abs(other["balance"]), abs(sequential["balance"])) < 1e-6


def test_the_plume_starter_runs():
    execute(PROGRAM, "init", "plume")
    assert execute(PROGRAM, "run", "plume.ini", "domain.spacing=2 10").stderr == ""
    result = Result("plume.out")
    assert (result.probes[-1] > 0).all() and abs(result["balance"]) < 1e-4


@pytest.mark.parametrize("ranks, words", [
    ("1x3", []), ("1x2", ["domain.periodic=x"]), ("1x5", ["domain.cells=4 90"]),
    ("1x2", ["time.steady=on", "time.slices=", "fine.steps="])])
def test_a_stiff_full_tensor_is_solved_alike_on_strips(ranks, words):
    words = ["domain.cells=60 60", "equation.d12=0.8", "equation.v1=2*y", "equation.source=1 + x",
             "time.slices=1", "fine.steps=3", "fine.splitting=none", "solver.tolerance=1e-9",
             *words]
    assert_same_field(solve(*words, ranks=ranks).u, solve(*words).u, 1e-7)
