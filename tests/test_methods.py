"""Parareal, MGRIT and GMRES."""
import numpy as np
import pytest
from harness import CONVERGE, SERIAL, assert_same_field, both, distances, run

TWO_LEVELS = ["solver.method=mgrit", "solver.levels=2"]


@pytest.mark.parametrize("words, each", [([], 1), ([*TWO_LEVELS, "solver.relaxation=fcf"], 2)])
def test_each_iteration_makes_more_slices_exact(words, each):
    fine = run("plate", SERIAL).u
    for k in (1, 2, 3):
        gaps = distances(run("plate", *words, f"solver.iterations={k}", ranks="3x1").u, fine)
        assert gaps[:each * k + 1].max() < 1e-13 and gaps[each * k + 1] > 1e-9


def test_two_levels_with_f_relaxation_are_parareal():
    mgrit = run("plate", *TWO_LEVELS, "solver.relaxation=f", "--verify", ranks="2x2")
    parareal = run("plate", "--verify")
    assert_same_field(mgrit.u, parareal.u)
    assert mgrit["error_vs_fine"] == pytest.approx(parareal["error_vs_fine"], rel=1e-8)


@pytest.mark.parametrize("words, ranks", [
    (["solver.method=parareal"], "3x1"),
    (["solver.method=parareal", "solver.window=5"], "2x2"),
    (["solver.method=mgrit", "solver.coarsening=2"], "5x1"),
    (["solver.method=mgrit", "solver.coarsening=3", "solver.relaxation=f"], "2x2"),
    (["solver.method=gmres"], "3x2"),
    (["solver.method=gmres", "solver.restart=3", "solver.iterations=60"], "1x1")])
def test_all_methods_reach_the_fine_solution(words, ranks):
    common = ["time.slices=37", "fine.steps=3", "fine.scheme=hv", "domain.cells=45 11",
              "coarse.splitting=dimensional", "fine.splitting=dimensional", *CONVERGE]
    result = run("plate", *common, *words, "--verify", ranks=ranks)
    fine = run("plate", *common, SERIAL)
    assert_same_field(result.u, fine.u, 1e-8)
    assert result["error_vs_fine"][-1] == pytest.approx(distances(result.u, fine.u).max(),
                                                        abs=1e-13)
    assert result["fine_error"] == pytest.approx(fine["error"], rel=1e-9)
    assert len(result["error_vs_fine"]) == len(result["increments"]) + 1 == result["iterations"] + 1
    assert result["iterations"] < 37


@pytest.mark.parametrize("method", ["parareal", "mgrit", "gmres"])
def test_a_missed_tolerance_gives_status_3_and_marked_results(method):
    result = run("plate", f"solver.method={method}", "solver.tolerance=1e-12",
                 "solver.iterations=2", ranks="2x1", status=3)
    assert "raise solver.iterations" in result.message and result["status"] == "not converged"
    assert np.isfinite(result.u).all()


def test_on_the_composite_parareal_warns_and_gmres_converges():
    words = [*both("scheme", "fie"), *both("splitting", "dd"), "solver.tolerance=0",
             "solver.iterations=12", "--verify"]
    parareal = run("composite", *words, "solver.method=parareal", ranks="2x1")
    gmres = run("composite", *words, "solver.method=gmres", ranks="2x1")
    assert "diverges" in parareal.done.stderr and "solver.method = gmres" in parareal.done.stderr
    assert max(parareal["error_vs_fine"]) > 1
    assert gmres["error_vs_fine"][12] < 1e-5 and "the iteration" not in gmres.done.stderr


@pytest.mark.parametrize("words", [["solver.method=parareal"],
                                   [*TWO_LEVELS, "solver.relaxation=f"]])
def test_the_round_off_of_a_divergence_does_not_stay_in_the_answer(words):
    result = run("composite", *words, *both("scheme", "fie"), *both("splitting", "dd"), "--verify",
                 "domain.cells=40 40", "time.slices=100", "time.end=0.5", "fine.steps=10")
    assert max(result["increments"]) > 1e9 and result["error_vs_fine"][-1] < 1e-6


def test_douglas_with_subdomains_earns_a_warning():
    assert "stalls" in run("plate", "fine.theta=1/2").done.stderr
