"""Ranks, threads, instruction sets and fast paths change the speed, and not the answer."""
import random

import pytest
from generators import random_problem
from harness import (CONVERGE, SERIAL, assert_same_field, assert_same_flows, both, run, seeds,
                     write_case)


@pytest.mark.parametrize("words", [
    [], ["solver.iterations=", "solver.tolerance=1e-4"],
    ["solver.iterations=", "solver.tolerance=1e-4", *both("splitting", "dimensional")]])
def test_layouts_and_threads_agree(words):
    words = [*words, "domain.cells=173 109", "time.slices=17", "fine.steps=3", "fine.scheme=fie"]
    alone = run("plate", *words)
    assert alone["iterations"] < 17
    for ranks, threads in [("1x1", 3), ("4x1", 1), ("1x2", 2), ("3x2", 1), ("2x4", 1)]:
        other = run("plate", *words, ranks=ranks, threads=threads)
        assert (other["iterations"], other["threads"]) == (alone["iterations"], threads)
        assert other["increments"] == pytest.approx(alone["increments"], rel=1e-6)
        assert_same_field(other.u, alone.u)


def test_idle_ranks_are_named_and_harmless():
    result = run("plate", "time.slices=2", ranks="3x4")
    assert "1 of 3 time ranks are idle" in result.done.stderr
    assert "1 of 4 strip ranks are idle in the fine" in result.done.stderr
    assert_same_field(result.u, run("plate", "time.slices=2").u)


def test_strip_traffic_follows_the_overlap_and_not_the_strip():
    def sent(cells, overlap):
        return run("heat", SERIAL, f"domain.cells={cells} 33", f"fine.overlap={overlap}/{cells}",
                   "time.slices=1", "fine.steps=10", ranks="1x2")["bytes"]["strip"]
    assert sent(128, 8) == sent(512, 8) < sent(512, 16)
    assert 0 < sent(512, 8) <= 10 * 2 * (8 + 2) * 32 * 8


def test_lines_skip_the_ranks_that_their_coupling_does_not_reach():
    def compare(diffusion):
        words = [SERIAL, "fine.splitting=dimensional", "domain.cells=350 6", "time.slices=1",
                 f"equation.d11={diffusion}", "equation.source=1"]
        result = run("plate", *words, ranks="1x7")
        assert_same_field(result.u, run("plate", *words).u, 1e-13)
        return result["bytes"]["strip"]
    assert compare("1e-5") < compare("if(x < 0, 1e-5, 1)") < compare("1")


@seeds(24, 410)
def test_a_random_problem_and_layout_agree_with_the_general_path_on_one_rank(seed):
    pick = random.Random(seed)
    words, case = random_problem(pick, with_geometry=seed % 3 > 0), write_case("")
    general = run(case, *words, "solver.linear=direct", "solver.simd=portable")
    fast = run(case, *words, ranks=f"{pick.randint(1, 3)}x{pick.randint(1, 4)}",
               threads=pick.randint(1, 2))
    assert_same_field(fast.u, general.u)
    assert fast["totals"] == pytest.approx(general["totals"], abs=1e-11)
    assert fast["increments"] == pytest.approx(general["increments"], abs=1e-11)
    assert_same_flows(fast, general)
    assert fast["balance"] == pytest.approx(general["balance"], abs=1e-9)


@seeds(12, 200)
def test_a_random_problem_and_layout_agree_with_a_factor_under_our_multigrid(seed):
    pick = random.Random(2000 + seed)
    words = [*random_problem(pick, with_geometry=True), *both("splitting", "none"), "equation.d12="]
    general = run(write_case(""), *words, "solver.linear=direct")
    fast = run(write_case(""), *words, "solver.linear=aggregation", threads=pick.randint(1, 2),
               ranks=f"{pick.randint(1, 2)}x{pick.randint(1, 3)}")
    assert_same_field(fast.u, general.u, 1e-9)
    assert_same_flows(fast, general)


@seeds(16, 300)
def test_the_balance_of_a_random_problem_closes(seed):
    pick = random.Random(1000 + seed)
    words = [*random_problem(pick, with_geometry=True), "solver.iterations=40",
             "solver.tolerance=1e-13", "coarse.scheme=fie", "coarse.splitting=none"]
    if seed % 4 == 0:
        words += [SERIAL, "fine.scheme=hv", "solver.accuracy=1e-3"]
    ranks = f"{1 if SERIAL in words else pick.randint(1, 2)}x{pick.randint(1, 2)}"
    assert abs(run(write_case(""), *words, ranks=ranks)["balance"]) < 1e-9


@pytest.mark.parametrize("seed, ranks", [(36, "2x3"), (107, "3x2"), (149, "2x2"), (169, "2x4")])
def test_small_interleaved_writes_lose_nothing(seed, ranks):
    """With Open MPI's data sieving, about one of these runs in four leaves zeros in the file."""
    words, case = random_problem(random.Random(seed)), write_case("")
    alone = run(case, *words).u
    for _ in range(3):
        assert_same_field(run(case, *words, ranks=ranks).u, alone)


@pytest.mark.parametrize("cells", ["37 2", "41 7", "53 31", "37 3 5"])
@pytest.mark.parametrize("low, high", [("dirichlet", "dirichlet"), ("dirichlet", "neumann"),
                                       ("neumann", "dirichlet"), ("neumann", "neumann")])
def test_the_transform_basis_agrees_with_cholesky(cells, low, high):
    words = [f"domain.cells={cells}", "equation.d11=1+x^2", "equation.d22=if(x<0, 1, 5)",
             f"boundary.ymin.type={low}", f"boundary.ymax.type={high}", "coarse.splitting=none",
             *(f"boundary.{face}.flux=t*x" for face, kind in (("ymin", low), ("ymax", high))
               if kind == "neumann")]
    fast, general = run("plate", *words), run("plate", *words, "solver.linear=direct")
    assert (fast["fine"]["solver"], general["fine"]["solver"]) == ("transform", "cholesky")
    assert_same_field(fast.u, general.u)
    assert fast["increments"] == pytest.approx(general["increments"], rel=1e-7)


@pytest.mark.parametrize("case, words", [
    ("plate", ["equation.d12=0.3*sin(3*x)"]), ("block", ["equation.d23=0.2"]),
    ("composite", ["domain.mask=x + y < 1.5", "time.slices=4"])])
def test_multigrid_across_strip_ranks_agrees_with_cholesky(case, words):
    words = [*words, *both("splitting", "none"), "fine.steps=2", *CONVERGE]
    multigrid = run(case, *words, "solver.linear=multigrid", ranks="2x3")
    assert multigrid["fine"]["solver"] == "multigrid" and "idle" not in multigrid.done.stderr
    assert_same_field(multigrid.u, run(case, *words, "solver.linear=direct").u, 1e-8)
