"""What `auto` chooses, the warnings, and the estimate of the time error."""
import pytest
from harness import CASES, PROGRAM, SERIAL, assert_same_field, both, distances, execute, run

AUTO = ["solver.method=auto", "fine.scheme=auto", *both("splitting", "auto"), "solver.iterations=",
        "solver.tolerance="]
SMALL = "domain.cells=48 40"


def converged(case, *words):
    return run(case, *words, SERIAL, "fine.scheme=hv", "fine.splitting=none", "fine.steps=400",
               "fine.theta=1-sqrt(2)/2").u


@pytest.mark.parametrize("ranks", ["1x1", "4x2"])
def test_the_composite_needs_no_choices(ranks):
    result, truth = run("composite", ranks=ranks), converged("composite")
    assert (distances(result.u, truth) / distances(truth, 0)).max() < 0.002
    assert "auto    fine hv/none: the materials jump" in result.done.stdout
    assert (result["method"] == "serial") == (ranks == "1x1")


def test_smooth_problems_get_the_fast_kernels():
    assert run("heat", SMALL, *AUTO)["fine"]["solver"] in ("tridiagonal", "transform")
    tensor = run("tensor", SMALL, *AUTO, ranks="2x1")
    assert (tensor["fine"]["scheme"], tensor["fine"]["solver"]) == ("hv", "tridiagonal")
    assert tensor["coarse"]["solver"] == "tridiagonal"


def test_check_shows_the_choices_of_run():
    def plan(text):
        return [line for line in text.splitlines() if line.startswith(("auto", "fine", "ranks"))]
    checked = execute(PROGRAM, "check", CASES / "tensor.ini", SMALL, *AUTO, "--ranks", "2x2")
    assert plan(checked.stdout) == plan(run("tensor", SMALL, *AUTO, ranks="2x2").done.stdout)
    assert len(plan(checked.stdout)) == 5


def test_time_parallelism_is_chosen_only_where_it_pays():
    def best(cores):
        return execute(PROGRAM, "check", CASES / "heat.ini", "domain.cells=128 128", *AUTO,
                       "time.slices=256", "fine.steps=64", "--cores", cores).stdout.splitlines()[-1]
    assert best(2) == "best    --ranks 1x2 solver.method=serial"
    assert "serial" not in best(256)


def test_auto_recovers_from_an_iteration_that_stalls():
    words = ["domain.cells=64 64", "fine.scheme=dr", "fine.steps=2", "time.slices=30"]
    result = run("heat", *words, "solver.method=auto", "coarse.splitting=auto", ranks="2x1")
    assert "starting again with gmres" in result.done.stderr and result["method"] == "serial"
    assert_same_field(result.u, run("heat", *words, SERIAL).u)


@pytest.mark.parametrize("scheme, splitting, far", [
    ("dr", "dimensional", True), ("dr", "dd", True), ("hv", "dd", True), ("fie", "none", False)])
def test_a_split_propagator_that_is_far_off_earns_a_warning(scheme, splitting, far):
    words = [f"fine.scheme={scheme}", f"fine.splitting={splitting}"]
    assert ("far off" in run("composite", *words).done.stderr) == far
    assert run("composite", *words, "solver.splitting_check=off").done.stderr == ""


@pytest.mark.parametrize("case, grid, most", [
    ("heat", SMALL, 3), ("tensor", SMALL, 3), ("plate", "domain.cells=45 19", 3),
    ("composite", "domain.cells=64 64", float("inf"))])
def test_the_estimate_is_near_the_true_time_error(case, grid, most):
    truth = converged(case, grid)
    for pair in ["auto auto", "fie dd", "dr dd", "hv dd", "hv dimensional", "fie none"]:
        scheme, splitting = pair.split()
        result = run(case, grid, SERIAL, f"fine.scheme={scheme}", f"fine.splitting={splitting}",
                     "--estimate")
        assert 1 / 3 < result["time_error_estimate"] / distances(result.u, truth).max() < most, pair


@pytest.mark.parametrize("case, words, ranks", [
    ("tensor", [SMALL, "fine.steps="], "1x1"), ("plate", ["fine.steps="], "2x2"),
    ("composite", ["fine.steps="], "1x1"), ("wall", [], "1x1")])
def test_accuracy_picks_the_steps(case, words, ranks):
    result = run(case, *words, *AUTO, "solver.accuracy=1e-4", ranks=ranks)
    truth = converged(case, *words, "solver.accuracy=")
    assert 1e-5 < abs(result.u - truth).max() / result["variation"] <= 1e-4
