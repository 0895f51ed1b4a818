"""Graded, round and periodic grids, boundaries anywhere, steady states and flows."""
import math

import h5py
import numpy as np
import pytest
from harness import (INSULATED, PROGRAM, assert_same_field, assert_same_flows, execute, run, solve,
                     write_case)

STEADY = "time.steady=on"


GRADED = ["domain.x=0 0.3 1", "domain.y=0 1", "domain.spacing=0.02 0.12", "domain.growth=1.5"]
WAVE = "equation.exact=exp(-t) * sin(2*pi*x + 1) * cos(2*pi*y) + 2"


@pytest.mark.parametrize("words", [
    [*GRADED, WAVE, "equation.diffusion=1 + x*y"],
    [*GRADED, WAVE, "equation.d12=0.4*x"],
    [*GRADED, "domain.geometry=cylindrical", "equation.exact=(1+t) * cos(2*x) * exp(y)"],
    [*GRADED, "domain.geometry=cylindrical", "domain.x=0.2 1", WAVE, "equation.d12=0.3"],
    ["domain.cells=12", "domain.geometry=cylindrical", "equation.exact=exp(-t - 3*x^2)"],
    ["domain.cells=12", "domain.geometry=spherical", "equation.exact=exp(-t - 3*x^2)"],
    ["domain.x=0.1 1", "domain.spacing=0.02 0.2", "domain.geometry=spherical",
     "equation.exact=sin(3*x + t)"],
    ["domain.cells=16 12", "domain.periodic=x y", WAVE, "equation.diffusion=2 + sin(2*pi*(x+y))"],
    ["domain.cells=16 11", "domain.periodic=x y", WAVE],
    [*GRADED, "domain.periodic=x", WAVE, "equation.d12=0.3"],
    ["domain.cells=6 6 6", "domain.periodic=y z", "equation.exact=x^2*cos(2*pi*(y-z)) + t"]])
def test_manufactured_solutions_show_second_order(words):
    coarse, fine = (solve(*words, f"domain.refine={refine}", "time.end=0.1", "time.slices=1",
                          "fine.steps=40", "fine.splitting=none")["error"] for refine in (2, 4))
    assert math.log2(coarse / fine) == pytest.approx(2, abs=0.15)


@pytest.mark.parametrize("splitting, strips, ranks", [
    ("dimensional", 2, "1x3"), ("dd", 1, "1x1"), ("dd", 2, "1x2"), ("dd", 3, "2x3")])
@pytest.mark.parametrize("diffusion", ["1", "2 + sin(2*pi*(x+y))"])
def test_split_steps_on_a_torus_tend_to_the_unsplit_ones(splitting, strips, ranks, diffusion):
    words = ["domain.cells=40 9", "domain.periodic=x y", WAVE, "time.end=0.01", "time.slices=2",
             f"equation.diffusion={diffusion}", "fine.scheme=hv", "fine.theta=0.5",
             "solver.splitting_check=off"]
    unsplit = solve(*words, "fine.splitting=none", "fine.steps=2000").u
    coarse, fine = (np.abs(unsplit - solve(*words, f"fine.splitting={splitting}",
                                           f"fine.strips={strips}", "fine.overlap=0.1",
                                           f"fine.steps={steps}", ranks=ranks).u).max()
                    for steps in (100, 200))
    assert fine < 1e-6 and math.log2(coarse / fine) == pytest.approx(2, abs=0.2)


def test_a_periodic_problem_does_not_care_where_its_seams_are():
    pick = np.random.default_rng(3)
    k, solid = 10 ** pick.uniform(-1, 1, (8, 12)), np.ones((8, 12))
    solid[2:4, 3:6] = 0

    def moved(j, i, ranks):
        np.save("k.npy", np.roll(k, (j, i), (0, 1)))
        np.save("solid.npy", np.roll(solid, (j, i), (0, 1)))
        result = solve("domain.cells=12 8", "domain.x=0 12", "domain.y=0 8", "domain.periodic=x y",
                       "fields.k=k.npy", "fields.solid=solid.npy", "domain.mask=solid",
                       "equation.diffusion=k", "equation.initial=k", "equation.source=1/k",
                       "boundary.mask.type=robin", "boundary.mask.transfer=k", "time.slices=2",
                       "boundary.cold.where=k > 2", "source.s.rate=t", "fine.steps=3",
                       f"source.s.at={(7.25 + i) % 12} {(6.5 + j) % 8}", ranks=ranks)
        return result, np.roll(result.u[:, :-1, :-1], (-j, -i), (1, 2))
    plain, field = moved(0, 0, "1x1")
    for j, i, ranks in (1, 4, "1x1"), (5, 8, "1x3"), (6, 9, "2x2"):
        other, other_field = moved(j, i, ranks)
        assert_same_field(other_field, field)
        assert_same_flows(other, plain)
        assert other["totals"] == pytest.approx(plain["totals"])


def test_pieces_share_the_cells_by_length():
    x = solve("domain.x=0 0.001 3 10", "domain.cells=11", STEADY).field("x")
    assert x == pytest.approx([0, 0.001, *np.linspace(0.001, 3, 4)[1:], *range(4, 11)])


@pytest.mark.parametrize("growth", [1, 1.05, 2])
def test_spacing_keeps_its_limits_and_refine_cuts_every_cell(growth):
    words = ["domain.x=-1 0 0.004 5", "domain.y=0 1", "domain.spacing=0.01 0.3",
             "domain.spacing_y=0.25", f"domain.growth={growth}", STEADY]
    result = solve(*words)
    x = result.field("x")
    for low, high in (-1, 0), (0, 0.004), (0.004, 5):
        widths = np.diff(x[(x >= low) & (x <= high)])
        assert widths.sum() == pytest.approx(high - low) and widths.max() <= 0.3
        assert max(widths[0], widths[-1]) <= 0.01 * (1 + 1e-9)
        assert np.abs(np.diff(np.log(widths))).max(initial=0) <= math.log(growth) + 1e-9
    assert list(result.field("y")) == [0, 0.25, 0.5, 0.75, 1]
    assert np.diff(solve(*words, "domain.refine=3").field("x")) \
        == pytest.approx(np.repeat(np.diff(x), 3) / 3)


def test_fields_of_the_unrefined_grid_are_refined_with_it():
    np.save("k.npy", [[1, 2, 4], [1, 2, 4]])
    np.save("ramp.npy", np.add.outer([0, 5, 10], [0, 1, 2, 3]))
    words = ["domain.cells=3 2", "domain.x=0 3", "domain.refine=4", "time.slices=1"]
    given = solve(*words, "fields.k=k.npy", "fields.ramp=ramp.npy", "equation.diffusion=k",
                  "equation.initial=ramp", ranks="1x3")
    assert_same_field(given.u, solve(*words, "equation.diffusion=2^floor(x)",
                                     "equation.initial=x + 10*y").u)


@pytest.mark.parametrize("words, area, tolerance", [
    (["domain.cells=50 70", "domain.mask=hypot(x - 0.5, y - 0.47) < 0.4"], 0.8 * math.pi, 0.004),
    (["domain.cells=50 50", "domain.mask=max(0, hypot(x, y) - 0.7)"], 0.35 * math.pi, 0.004),
    (["domain.cells=60 60", "domain.mask=y < 0.2 + 0.5*x"], math.hypot(1, 0.5), 0.001),
    (["domain.cells=40 40", "domain.mask=x + y < 1"], math.sqrt(2), 0.03),
    (["domain.cells=10 10", "domain.mask=max(abs(x - 0.5), abs(y - 0.5)) > 0.1"], 0.8, 1e-12),
    (["domain.cells=30 30 30", "domain.mask=x^2 + y^2 + z^2 < 0.81"], 0.405 * math.pi, 0.005),
    ([*GRADED, "domain.refine=4", "domain.geometry=cylindrical",
      "domain.mask=hypot(x, y - 0.5) < 0.4"], 0.64 * math.pi, 0.02)])
def test_the_edge_of_a_mask_has_its_true_area(words, area, tolerance):
    result = solve(*words, INSULATED, "boundary.mask.type=neumann", "boundary.mask.flux=1",
                   "time.slices=1", "fine.steps=1", ranks="1x2")
    assert result["flows"]["mask"] == pytest.approx(area, rel=tolerance)
    assert result["totals"][1] == pytest.approx(result["flows"]["mask"])


def test_later_patches_win_and_an_override_keeps_their_order():
    case = write_case("[domain]\ncells = 10 10\n[time]\nslices = 1\n"
                      "[boundary.wide]\non = ymax\nwhere = x < 0.7\ntype = neumann\nflux = 1\n"
                      "[boundary.narrow]\nwhere = x < 0.2 && y > 1\ntype = neumann\nflux = 1\n"
                      "[boundary]\ntype = neumann\nflux = 1")
    flows = run(case, "boundary.narrow.flux=10")["flows"]
    assert flows == pytest.approx({"xmin": 1, "xmax": 1, "ymin": 1, "ymax": 0.3, "wide": 0.5,
                                   "narrow": 2})


def test_the_flows_of_a_known_solution_converge_to_its_fluxes():
    """Every term of a fixed node's residual counts here."""
    def miss(cells):
        flows = solve(f"domain.cells={cells}", "domain.x=1 2", "equation.exact=x^3 * (1 + t)",
                      "equation.capacity=5", "equation.reaction=3", "time.slices=2").flows
        return np.abs([flows["xmin"] + 3 * (1 + flows["t"]), flows["xmax"] - 12 * (1 + flows["t"])])
    assert miss(20).max() < 0.02 and miss(40).max() == pytest.approx(miss(20).max() / 4, rel=0.1)


def test_the_flows_of_implicit_euler_add_up_to_its_totals():
    result = solve(*GRADED, "domain.mask=hypot(x - 0.6, y - 0.5) > 0.2", "boundary.mask.value=3*t",
                   "boundary.value=x*t", "boundary.warm.where=x < 0.4 && y < 0",
                   "boundary.warm.type=robin", "boundary.warm.transfer=4", "source.s.rate=2",
                   "boundary.warm.ambient=1", "source.s.at=0.005 0.3", "fine.scheme=fie",
                   "fine.steps=1", "fine.splitting=none", "time.slices=5", ranks="1x3")
    inflow = sum(column for name, column in result.flows.items() if name != "t")
    assert np.diff(result["totals"]) == pytest.approx(0.2 * (inflow[1:] + 2), abs=1e-7)


@pytest.mark.parametrize("method", ["parareal", "mgrit", "gmres"])
def test_the_balance_shows_an_iteration_that_was_cut_short(method):
    words = [f"solver.method={method}", "solver.tolerance=0", "time.slices=12"]
    assert abs(run("plate", *words, "solver.iterations=1")["balance"]) > 1e-4
    assert abs(run("plate", *words, "solver.iterations=12")["balance"]) < 1e-11


def test_a_point_source_in_a_sphere_gives_the_potential_of_a_point():
    result = solve("domain.x=0 1", "domain.spacing=0.001 0.01", "domain.geometry=spherical", STEADY,
                   "source.s.at=0", "source.s.rate=4*pi", "output.probes=0.25")
    assert result["probes"] == pytest.approx([3], rel=1e-3)
    assert result["flows"] == pytest.approx({"xmax": -4 * math.pi})


def test_points_may_lie_on_a_curved_wall():
    points = [f"{0.9 * math.cos(angle)} {0.9 * math.sin(angle)}" for angle in np.arange(1, 15) / 10]
    result = solve("domain.cells=17 17", "domain.mask=hypot(x, y) < 0.9", INSULATED,
                   "time.slices=1", f"output.probes={', '.join(points)}",
                   *(f"source.s{n}.{key}" for n, point in enumerate(points)
                     for key in (f"at={point}", "rate=1")), ranks="1x2")
    assert result["totals"][-1] == pytest.approx(14) and min(result["probes"]) > 14


@pytest.mark.parametrize("words, value", [
    ([INSULATED, "equation.initial=x"], 0.5),  # it keeps its total
    ([INSULATED, "equation.source=cos(pi*x)", "equation.initial=7"], 7),
    (["boundary.type=robin", "boundary.transfer=1e-9", "equation.source=4e-9"], 1),
    (["equation.initial=1e6"], 0), (["boundary.value=300"], 300),
    ([INSULATED, "equation.reaction=2", "equation.source=3*t", "time.start=2"], 3)])
@pytest.mark.parametrize("linear", ["auto", "direct", "multigrid"])
def test_steady_states_that_are_hard_to_reach(words, value, linear):
    result = solve("domain.cells=16 12", STEADY, "output.probes=0.5 0.5", *words,
                   f"solver.linear={linear}")
    assert result["probes"] == pytest.approx([value], abs=1e-6)
    assert result.u.shape == (1, 13, 17) and abs(result["balance"]) < 1e-5


def test_a_steady_state_on_cells_of_very_different_sizes():
    result = solve("domain.x=0 1000", "domain.y=0 1000", "domain.spacing=1e-6 100",
                   "domain.growth=2", INSULATED, "boundary.xmin.value=1", "boundary.xmax.value=0",
                   "equation.diffusion=1 + y/1000", STEADY)
    assert result["flows"]["xmin"] == pytest.approx(1.5, rel=1e-5)


@pytest.mark.parametrize("words, status, cause", [
    (["domain.x=0 2 1"], 2, "must increase"), (["domain.x=1"], 2, "two numbers or more"),
    (["domain.x=0 1 1+1e-14 2"], 2, "lost in the rounding"),
    (["domain.x=0 1 2 3", "domain.cells=2 2"], 2, "need a cell each"),
    (["domain.spacing=0.1"], 2, "not both"),
    (["domain.cells=", "domain.spacing=0.1"], 2, "needs its grid lines"),
    (["domain.cells=", "domain.x=0 1", "domain.spacing=0.2 0.1"], 2, "the finest width"),
    (["domain.cells=", "domain.x=0 1", "domain.spacing=1e-12"], 2, "more cells along x"),
    (["domain.cells=", "domain.x=0 1", "domain.y=0 1", "domain.z=0 1",
      "domain.spacing=1e-5 2e-4"], 4, "of memory"),
    (["domain.refine=100000"], 4, "of memory"),
    (["domain.geometry=cylindrical", "domain.x=-1 1"], 2, "radius, which cannot be negative"),
    (["domain.geometry=spherical"], 2, "a sphere only x"),
    (["domain.geometry=cylindrical", "domain.periodic=x"], 2, "cannot be periodic"),
    (["domain.periodic=z"], 2, "no such axis"), (["domain.periodic=r"], 2, "not one of: x y z"),
    (["boundary.inside.where=x == 0"], 2, "has no facet"),
    (["boundary.inside.on=mask"], 2, "has no facet"),
    (["boundary.inside.on=zmin"], 2, "no face of this 2D"),
    (["boundary.xmn.value=1"], 2, "nearest built-in section is [boundary.xmin]"),
    (["boundary.xmin.where=y > 0.5"], 2, "only a patch"),
    (["boundary.a,b.on=xmin"], 2, "cannot have this name"),
    (["source.s.at=2 0", "source.s.rate=1"], 2, "outside the domain"),
    (["source.s.at=0.56 0.56", "source.s.rate=1",
      "domain.mask=max(abs(x - 9/16), abs(y - 9/16)) > 1/16"], 2, "outside the mask"),
    (["source.s.at=0 0"], 2, "rate: this key is required"), (["source.rate=1"], 2, "needs a name"),
    (["source.s.at=0 0", "source.s.rate=x"], 2, "t alone"),
    (["time.points=1 2"], 2, "replaces slices"),
    (["time.slices=", "time.points=0 1"], 2, "must come after start"),
    (["domain.periodic=y", "fine.splitting=dd", "fine.strips=1 1", "fine.overlap=0.2"], 2, "seam"),
    ([STEADY, INSULATED, "equation.source=1"], 3, "no steady state"),
    ([STEADY, "domain.periodic=x y", "equation.source=x"], 3, "no steady state"),
    ([STEADY, "domain.mask=abs(x - 0.5) > 0.2", INSULATED, "boundary.xmin.value=0",
      "equation.source=1"], 3, "some part of the body is insulated"),
    ([STEADY, "equation.reaction=-30", "equation.source=1"], 3, "no stable steady state"),
    ([STEADY, "equation.reaction=-30-y", "equation.source=1"], 3, "no stable steady state"),
    ([STEADY, "boundary.value=1/x"], 3, "not finite")])
def test_bad_geometry_is_refused_with_its_cause(words, status, cause):
    assert cause in solve("domain.cells=8 8", "time.slices=2", *words, status=status).message


@pytest.mark.parametrize("words, warning", [
    (["domain.periodic=x", "boundary.xmax.value=1"], "that face is periodic"),
    (["domain.geometry=cylindrical", "boundary.xmin.value=1"], "the axis of a round body"),
    (["boundary.mask.value=1"], "no mask leaves a cell out"),
    (["boundary.all.on=xmin", "boundary.xmin.value=1"], "leave it no facet"),
    (["domain.growth=2"], "without spacing"), ([STEADY], "with steady = on")])
def test_geometry_without_effect_earns_a_warning(words, warning):
    assert warning in solve("domain.cells=8 8", "time.slices=2", *words).done.stderr


@pytest.mark.parametrize("kind", ["bridge", "well"])
def test_the_stored_case_of_each_starter_repeats_its_run(kind):
    execute(PROGRAM, "init", "mine", "--from", kind)
    first = run(write_case(open("mine.ini").read()))
    with h5py.File(first.folder / "solution.h5") as file:
        again = run(write_case(file.attrs["case"]))
    assert first.done.stderr == again.done.stderr == ""
    assert_same_field(again.u, first.u)
