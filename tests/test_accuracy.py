"""Control of the time error, and the warnings where steps are fixed."""
import random

import numpy as np
import pytest
from harness import SERIAL, assert_same_field, run, seeds, write_case
from modal import Problem

METHODS = ["serial", "parareal", "mgrit", "gmres"]
ROD = """[domain]
cells = 24 6
[boundary]
type = neumann
[time]
slices = 6
"""
PULSES = "equation.source = (x < 0.25) * (mod(t, 0.23) < 0.004) + x * exp(-((t - 0.61)/0.003)^2)"


def solve(*words, **options):
    return run(write_case(ROD), *(word.replace(" = ", "=") for word in words), **options)


@seeds(60, 1200)
def test_a_random_problem_is_as_accurate_as_asked(seed):
    pick = random.Random(seed)
    problem, accuracy = Problem(pick), pick.choice([None, None, 1e-2, 1e-4, 1e-5])
    method = pick.choice(["serial", *METHODS])
    groups = 1 if method == "serial" else 2
    result = run(write_case(""), *problem.keys(), f"solver.method={method}",
                 f"solver.accuracy={accuracy or ''}", ranks=f"{groups}x2" if seed % 25 == 0 else 1)
    exact, free = problem.solution()
    error = abs(result.u.reshape(len(exact), -1)[:, free] - problem.offset - exact).max()
    assert error <= 3 * (accuracy or 1e-3) * result["variation"]
    # The range includes peaks between the snapshots, so it has to be bounded independently.
    assert result["variation"] <= 1.5 * problem.largest_variation()


@pytest.mark.parametrize("method", METHODS)
def test_pulses_deliver_their_amount_on_every_layout(method):
    words = [PULSES, f"solver.method={method}", "solver.tolerance=1e-10"]
    alone = solve(*words)
    assert alone["totals"][-1] == pytest.approx(5 * 0.004 / 4 + 0.003 * np.pi**0.5 / 2, rel=1e-4)
    other = solve(*words, ranks="1x3" if method == "serial" else "3x2", threads=2)
    assert other["steps"] == alone["steps"] > 6 * 20
    assert_same_field(other.u, alone.u, 1e-9)


def test_steps_are_short_only_where_the_data_is_fast():
    result = solve("equation.source = x * exp(-((t - 0.61)/1e-7)^2)")
    assert result["totals"][-1] == pytest.approx(1e-7 * np.pi**0.5 / 2, rel=1e-3)
    assert result["steps"] < 2000


def test_a_smooth_pulse_fades_accurately_in_the_next_slice():
    """The coarse guess that begins that slice holds nothing of the pulse."""
    words = ["equation.source = (x < 0.25) * exp(-((t - 0.48)/0.004)^2)", "equation.diffusion=0.2"]
    truth = solve(*words, SERIAL, "fine.steps=4000")
    result = solve(*words, "solver.method=parareal", "solver.accuracy=1e-5")
    assert abs(result.u - truth.u).max() < 1e-5 * result["variation"]


@pytest.mark.parametrize("method", METHODS)
def test_an_offset_changes_nothing(method):
    words = ["equation.source = x*sin(90*t) * (t > 0.2)", f"solver.method={method}"]
    plain, offset = solve(*words), solve(*words, "equation.initial=273.15")
    assert offset["steps"] == plain["steps"] > 120
    assert_same_field(offset.u - 273.15, plain.u, 1e-5)


def test_a_mild_problem_takes_twenty_steps_a_slice():
    words = ["equation.source=x*sin(t)", "equation.initial=cos(pi*x)", "equation.diffusion=0.1"]
    default, fixed = solve(*words), solve(*words, "fine.steps=20")
    assert default["steps"] == fixed["steps"] == 120 and default.done.stderr == ""
    assert_same_field(default.u, fixed.u)


@pytest.mark.parametrize("scheme", ["fie", "dr", "hv"])
def test_each_scheme_reaches_an_accuracy(scheme):
    words = ["equation.source = 300 + x*sin(9*t)", "equation.reaction=1", "equation.initial=300"]
    truth = solve(*words, "fine.steps=2000")
    result = solve(*words, f"fine.scheme={scheme}", "solver.accuracy=1e-3")
    assert abs(result.u - truth.u).max() < 1e-3 * np.ptp(truth.u)


@pytest.mark.parametrize("scheme", ["auto", "fie", "dr"])
@pytest.mark.parametrize("source, warning", [
    ("x * (abs(t - 0.52) < 1e-4)", "too long to follow this in time"),
    ("x * cos(48*pi*t)", "too long to follow this in time"), ("x * t", None)])
def test_fixed_steps_stay_fixed_and_earn_a_warning(scheme, source, warning):
    steps = 4 if warning else 40
    result = solve(f"equation.source={source}", f"fine.steps={steps}", f"fine.scheme={scheme}")
    assert result["steps"] == 6 * steps
    assert warning in result.done.stderr if warning else result.done.stderr == ""


@pytest.mark.parametrize("scheme", ["auto", "fie"])
def test_fixed_steps_that_are_too_long_for_the_state_earn_a_warning(scheme):
    result = solve("equation.initial=cos(pi*x)", "fine.steps=1", f"fine.scheme={scheme}")
    assert "the time error is estimated at" in result.done.stderr


@pytest.mark.parametrize("words, ranks", [([], "1x2"), (["solver.method=parareal"], "2x1"),
                                          (["fine.steps=20"], "1x1")])
def test_a_splitting_that_fails_late_is_dropped(words, ranks):
    case = ["domain.cells=40 40", "equation.diffusion=(2 + x*y) * 30", "equation.initial=1",
            "time.slices=16", "equation.reaction=30", "equation.source=30 + 30*max(t - 0.8, 0) * "
            "1e3 * exp(-400*((x - 0.3)^2 + (y - 0.6)^2))"]
    result = solve(*case, *words, ranks=ranks)
    truth = solve(*case, "fine.splitting=none", "fine.steps=60")
    assert result["fine"]["splitting"] == "none"
    assert abs(result.u - truth.u).max() < 1e-3 * np.ptp(truth.u)
