"""Terms that use u or t: Newton's method, the reaction as a stage, and their failures."""
import math
import random

import numpy as np
import pytest
from generators import random_nonlinear
from harness import (INSULATED, PROGRAM, SERIAL, Result, assert_same_field, assert_same_flows,
                     execute, seeds, solve, write_case)

WAVE = "equation.exact=2 + exp(-t) * sin(2*pi*x + 1) * cos(2*pi*y)"


def assert_near(a, b, tolerance):
    assert np.array_equal(np.isnan(a.u), np.isnan(b.u))
    assert np.nanmax(np.abs(a.u - b.u)) <= tolerance * (np.nanmax(b.u) - np.nanmin(b.u))


@pytest.mark.parametrize("words", [
    ["domain.cells=12 10", WAVE, "equation.diffusion=1 + u^2 + t", "equation.reaction=sin(u)"],
    ["domain.cells=12 10", WAVE, "equation.capacity=(1 + x) * exp(u/2)", "domain.periodic=y"],
    ["domain.cells=12 10", WAVE, "equation.d12=0.1*u", "domain.x=0 0.3 1"],
    ["domain.cells=12", "equation.exact=1 + exp(-t - 3*x^2)", "domain.geometry=spherical",
     "equation.diffusion=u", "equation.enthalpy=u + u^3 * (1 + t)"],
    ["domain.cells=12", "equation.exact=2 + sin(2*pi*x + t)", "domain.periodic=x",
     "equation.diffusion=u", "equation.capacity=1 + t"],
    ["domain.cells=12", "equation.exact=1 + t + x^3", "boundary.xmax.type=neumann",
     "boundary.xmax.flux=3 + (2 + t)^4 - u^4"],
    ["domain.cells=5 5 5", "equation.exact=2 + x^2 * cos(2*pi*z) + y*t", "domain.periodic=z",
     "equation.diffusion=u"]])
def test_manufactured_solutions_show_second_order_in_space(words):
    coarse, fine = (solve(*words, f"domain.refine={refine}", "time.end=0.1", "time.slices=1",
                          "fine.steps=20", "solver.tolerance=1e-8")["error"] for refine in (2, 4))
    assert math.log2(coarse / fine) == pytest.approx(2, abs=0.15)


@pytest.mark.parametrize("order, words", [
    (2, ["fine.scheme=hv", "equation.diffusion=u*(1 + t)", "equation.capacity=1 + u"]),
    (2, ["fine.scheme=dr", "fine.theta=0.5", "equation.diffusion=u"]),
    (1, ["fine.scheme=fie", "equation.enthalpy=u^3"]),
    (2, ["fine.scheme=hv", "fine.splitting=dimensional"]),
    (2, ["fine.scheme=hv", "fine.splitting=dd", "fine.strips=1"]),
    (1, ["fine.scheme=dr", "fine.splitting=dimensional"]),
    (1, ["fine.scheme=fie", "fine.splitting=dimensional"])])
def test_the_order_in_time(order, words):
    words = ["domain.cells=16 6", "domain.x=0 9", "domain.y=0 9", "fine.splitting=none", INSULATED,
             "equation.initial=1.5 + cos(x)*cos(y)/2", "equation.source=u*cos(3*t) - u^3",
             "time.slices=1", "solver.tolerance=1e-11", "solver.splitting_check=off", *words]
    a, b, c = (solve(*words, f"fine.steps={steps}").u for steps in (100, 200, 400))
    assert math.log2(np.abs(a - b).max() / np.abs(b - c).max()) == pytest.approx(order, abs=0.1)


@pytest.mark.parametrize("plain, with_u", [
    (["equation.reaction=2", "equation.source=x*t"], ["equation.source=x*t - 2*u"]),
    (["equation.capacity=3 + x"], ["equation.enthalpy=(3 + x) * u"]),
    (["boundary.type=robin", "boundary.transfer=4", "boundary.ambient=t"],
     [INSULATED, "boundary.flux=4 * (t - u)"])])
def test_a_linear_problem_is_known_as_one_though_it_is_written_with_u(plain, with_u):
    words = ["domain.cells=20 9", "equation.initial=x*y", "time.slices=4", "solver.method=parareal",
             "coarse.scheme=fie", "coarse.splitting=dimensional"]
    assert_same_field(solve(*words, *with_u).u, solve(*words, *plain).u)


def test_a_constant_named_u_keeps_its_meaning():
    words = ["domain.cells=20", "time.slices=2"]
    assert_same_field(solve(*words, "constants.u=3", "equation.source=u^2").u,
                      solve(*words, "equation.source=9").u)


@pytest.mark.parametrize("heat", [
    "equation.capacity=2 + 500 * exp(-((u - 5)/0.001)^2) / (0.001 * sqrt(pi))",
    "equation.capacity=2 + if(abs(u - 5) < 0.005, 50000, 0)", "equation.capacity=2 + peak(u)",
    "equation.enthalpy=2*u + 250 * (1 + tanh(1e4 * (u - 5)))"])
@pytest.mark.parametrize("scheme", ["fie", "hv"])
def test_one_long_step_pays_the_latent_heat(heat, scheme):
    result = solve("domain.cells=5 4", INSULATED, heat, "tables.peak=4.99 0, 5 50000, 5.01 0",
                   "equation.source=520", "time.slices=1", "fine.steps=1", f"fine.scheme={scheme}")
    assert result.u[-1] == pytest.approx(10, abs=1e-3)
    assert np.diff(result["totals"])[0] == pytest.approx(520, rel=1e-5)


@pytest.mark.parametrize("cells", ["8", "8 8"])
def test_a_stiff_reaction_meets_the_accuracy(cells):
    result = solve(f"domain.cells={cells}", INSULATED, "equation.initial=1", "time.slices=4",
                   "equation.source=-1e4 * u^2", "solver.accuracy=1e-5")
    exact = 1 / (1 + 1e4 * np.linspace(0, 1, 5))
    assert np.abs(result.u.reshape(5, -1).T - exact).max() < 1e-5 and result["steps"] < 3000


@pytest.mark.parametrize("cells, ranks", [("20", "1x1"), ("20 6", "1x3"), ("20 6", "2x2")])
def test_a_blow_up_is_placed_and_keeps_the_results_so_far(cells, ranks):
    result = solve(f"domain.cells={cells}", INSULATED, "equation.diffusion=1e-9", "time.end=2",
                   "equation.initial=x", "equation.source=u^2", "time.slices=7",
                   "output.probes=1" + " 0" * (" " in cells), ranks=ranks, status=3)
    assert "blows up" in result.message and "x = 1" in result.message
    assert float(result.message.split("at t = ")[1].split(":")[0]) == pytest.approx(1, abs=2e-3)
    assert result.probes[:, 0] == pytest.approx(1 / (1 - np.arange(4) * 2 / 7), rel=0.01)
    assert np.isfinite(result.u[:4]).all() and np.isnan(result.u[4:]).all()
    assert result["status"] != "done"


@pytest.mark.parametrize("ranks", ["1x1", "1x2"])
@pytest.mark.parametrize("words, message", [
    (["equation.source=sqrt(u) - 3"], "source = sqrt(u) - 3: this is not finite at t = 0.4"),
    (["equation.source=-3", "equation.diffusion=u"], "diffusion = u: this is negative at t = 0.33"),
    (["equation.source=-3", "boundary.flux=0*x + log(u + x)/1e9"], "flux")])
def test_a_formula_that_leaves_its_domain_is_named(words, message, ranks):
    result = solve("domain.cells=20", INSULATED, "equation.initial=1", "time.slices=4", *words,
                   ranks=ranks, status=3)
    assert message in result.message and "where u is" in result.message


@pytest.mark.parametrize("words, message", [
    (["equation.initial=u"], "may not depend on u"), (["boundary.value=u"], "may not depend on u"),
    (["equation.enthalpy=u", "equation.capacity=2"], "give one of them"),
    (["equation.enthalpy=x"], "must increase with u"),
    (["equation.capacity=exp(u*x)"], "give enthalpy instead"),
    (["equation.diffusion=1 + u", "fine.splitting=dimensional"], "use none")])
def test_check_names_the_cause(words, message):
    done = execute(PROGRAM, "check", write_case(""), "domain.cells=9 9", "time.slices=2", *words,
                   status=2)
    assert message in Result(".", done).message


@pytest.mark.parametrize("ranks", ["1x1", "1x3"])
def test_steady_states(ranks):
    words = ["domain.cells=200", "time.steady=on", "output.probes=0.5"]
    kirchhoff = solve(*words, "equation.diffusion=exp(u)", "boundary.xmax.value=9", ranks=ranks)
    assert kirchhoff.probes[0, 0] == pytest.approx(math.log((1 + math.exp(9)) / 2), abs=0.02)
    assert abs(kirchhoff["balance"]) < 1e-6
    # Bratu's problem has 0.140539 in the middle for a factor of 1, and no solution beyond 3.5138.
    assert solve(*words, "equation.source=exp(u)", ranks=ranks).probes[0, 0] \
        == pytest.approx(0.140539, abs=1e-5)
    assert "steady state" in solve(*words, "equation.source=4*exp(u)", ranks=ranks,
                                   status=3).message


RADIATING = ["domain.cells=16 6", "boundary.type=neumann", "boundary.flux=(1 + t)^4 - u^4",
             "equation.diffusion=0.1", "equation.initial=1", "time.slices=16", "fine.steps=8",
             "fine.scheme=hv", "solver.tolerance=1e-7"]


def test_better_coarse_propagators_need_fewer_iterations():
    sequential = solve(*RADIATING, SERIAL)
    euler, *better = (solve(*RADIATING, "solver.method=parareal", *words, ranks="2x1") for words in
                      (["coarse.scheme=fie"], ["coarse.scheme=resolvent", "coarse.steps=4"], []))
    for result in better:
        assert result["iterations"] <= euler["iterations"] - 3
        assert_near(result, sequential, 1e-6)


@seeds(12, 200)
def test_a_random_problem_on_a_random_layout_gives_the_sequential_answer(seed):
    pick = random.Random(seed)
    words = random_nonlinear(pick)
    sequential = solve(*words, SERIAL, "solver.linear=direct", "solver.simd=portable")
    other = solve(*words, f"solver.method={pick.choice(['parareal', 'mgrit', 'gmres'])}",
                  f"solver.linear={pick.choice(['auto', 'aggregation'])}",
                  f"coarse.scheme={pick.choice(['', 'fie', 'resolvent'])}",
                  ranks=f"{pick.randint(1, 3)}x{pick.randint(1, 2)}", threads=pick.randint(1, 2))
    assert_near(other, sequential, 1e-7)
    assert_same_flows(other, sequential, 1e-6)
    assert max(abs(other["balance"]), abs(sequential["balance"])) < 1e-6


@pytest.mark.parametrize("kind, low, high", [("fire", 500, 650), ("freezing", -3, -1)])
def test_the_starter_cases_run(kind, low, high):
    execute(PROGRAM, "init", kind)
    assert execute(PROGRAM, "run", f"{kind}.ini").stderr == ""
    assert low < Result(f"{kind}.out").probes[-1, 1] < high
