"""Ranks, threads, instruction sets and fast paths change the speed, and not the answer."""
import random

import pytest
from harness import CONVERGE, SERIAL, assert_same_field, assert_same_flows, both, run, write_case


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


def add_geometry(pick, keys, axes, wave):
    cells = keys["domain.cells"].split()
    keys["domain.cells"] = " ".join(str(max(int(count), 3)) for count in cells)
    keys["domain.periodic"] = " ".join(axis for axis in axes if pick.random() < 0.3)
    for axis in axes:
        keys[f"domain.{axis}"] = pick.choice(["0 1", "0 1", "0 0.13 0.6 1"])
    if len(axes) < 3 and "x" not in keys["domain.periodic"] and pick.random() < 0.4:
        keys["domain.geometry"] = pick.choice(["cylindrical", "spherical"][:3 - len(axes)])
    if "domain.mask" in keys and pick.random() < 0.7:
        keys.update(pick.choice([{"boundary.mask.value": wave(axes + "t")},
                                 {"boundary.mask.type": "robin", "boundary.mask.transfer": "3+x"}]))
    if "x" not in keys["domain.periodic"] and "domain.mask" not in keys and pick.random() < 0.5:
        keys["boundary.spot.where"] = f"x>0.9 && {axes[-1]}>0.5"
        keys.update(pick.choice([{"boundary.spot.value": "1+t"},
                                 {"boundary.spot.type": "neumann", "boundary.spot.flux": "x+t"}]))
    if pick.random() < 0.4:
        point = [pick.choice([0, 0.013]), *(pick.choice([1, pick.random()]) for _ in axes[1:])]
        keys.update({"source.well.at": " ".join(map(str, point)), "source.well.rate": "cos(9*t)"})
    if pick.random() < 0.3:
        ends = sorted(pick.sample(range(1, 30), keys.pop("time.slices")))
        keys.update({"time.end": "", "time.points": " ".join(f"{end}/150" for end in ends)})
    keys["time.steady"] = pick.choice(["off"] * 5 + ["on"])


def random_problem(pick, with_geometry=False):
    dims = pick.choice([1, 2, 2, 2, 3])
    axes = "xyz"[:dims]

    def wave(names=axes):
        return "sin(1+" + "+".join(f"{pick.uniform(1, 4):.2f}*{name}" for name in names) + ")"

    layered = pick.random() < 0.4
    varying = "x" if layered else axes
    keys = {
        "domain.cells": " ".join([str(pick.randint(25, 47)),
                                  *(str(pick.randint(2, 13)) for _ in axes[1:])]),
        "equation.diffusion": f"2+{wave(varying)}", "equation.capacity": f"2+{wave(varying)}",
        "equation.reaction": f"1+{wave(varying)}", "equation.initial": wave(),
        "equation.source": pick.choice([wave(axes + "t"), f"exp(t*{wave()})"]),
        "time.slices": pick.randint(1, 9), "time.end": 0.2, "solver.tolerance": 0,
        "solver.method": pick.choice(["parareal", "mgrit", "gmres"]), "solver.coarsening": 2,
        "solver.iterations": pick.randint(0, 3), "solver.window": pick.choice(["", 3, 4]),
        "solver.splitting_check": "off", "output.every": pick.randint(1, 3),
        "output.io": pick.choice(["collective", "independent"])}
    for face in (f"boundary.{axis}{end}" for axis in axes for end in ("min", "max")):
        kind = pick.choice(["dirichlet", "neumann", "robin"][:3 - (layered and "x" != face[9])])
        keys[f"{face}.type"] = kind
        keys[f"{face}.{'value' if kind == 'dirichlet' else 'flux'}"] = wave(axes + "t")
        if kind == "robin":
            keys.update({f"{face}.transfer": f"2+{wave(varying)}", f"{face}.ambient": "t"})
    for section in ("fine", "coarse"):
        keys.update({f"{section}.scheme": pick.choice(["fie", "dr", "hv"]),
                     f"{section}.splitting": pick.choice(["dd", "dimensional", "none"]),
                     f"{section}.strips": pick.randint(1, 3), f"{section}.overlap": 0.083,
                     f"{section}.steps": pick.randint(1, 3)})
    if not layered and pick.random() < 0.4:
        keys["domain.mask"] = f"{wave()}<0.8 || x<0.1"
    if not layered and dims > 1 and pick.random() < 0.5:
        keys.update({"equation.d12": f"0.5*{wave()}", "fine.scheme": "hv"})
    if with_geometry:
        add_geometry(pick, keys, axes, wave)
    return [f"{key}={value}" for key, value in keys.items()]


@pytest.mark.parametrize("seed", [
    *range(24), *(pytest.param(seed, marks=pytest.mark.optional) for seed in range(24, 410))])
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


@pytest.mark.parametrize("seed", [
    *range(12), *(pytest.param(seed, marks=pytest.mark.optional) for seed in range(12, 200))])
def test_a_random_problem_and_layout_agree_with_a_factor_under_our_multigrid(seed):
    pick = random.Random(2000 + seed)
    words = [*random_problem(pick, with_geometry=True), *both("splitting", "none"), "equation.d12="]
    general = run(write_case(""), *words, "solver.linear=direct")
    fast = run(write_case(""), *words, "solver.linear=aggregation", threads=pick.randint(1, 2),
               ranks=f"{pick.randint(1, 2)}x{pick.randint(1, 3)}")
    assert_same_field(fast.u, general.u, 1e-9)
    assert_same_flows(fast, general)


@pytest.mark.parametrize("seed", [
    *range(16), *(pytest.param(seed, marks=pytest.mark.optional) for seed in range(16, 300))])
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
