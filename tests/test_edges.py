"""Data with sharp edges, and cells that touch only at corners."""
import random

import numpy as np
import pytest
from harness import SERIAL, assert_same_field, run, write_case

INSULATED = "[boundary]\ntype = neumann\n[time]\nslices = 2\n[fine]\nsteps = 4\n"


def solve(*words, **options):
    return run(write_case(INSULATED), *words, **options)


def box_on_grid_lines(pick, cells):
    """A formula, in any of its spellings, and the cells that it holds."""
    tests, inside = [], np.ones(cells[::-1], bool)
    for axis, count in enumerate(cells):
        low, high = sorted(pick.sample(range(count + 1), 2))
        name, less = "xyz"[axis], pick.choice(["<", "<="])
        tests.append(pick.choice([
            f"({low}/{count} {less} {name} && {name} {less} {high}/{count})",
            f"(abs({name} - {low + high}/{2 * count}) {less} {high - low}/{2 * count})",
            f"if({name} {less} {low}/{count}, 0, {name} {less} {high}/{count})",
            f"(sign({name} - {low}/{count}) - sign({name} - {high}/{count}))/2",
            f"(floor(({count}*{name} - {low})/{high - low}) == 0)"]))
        index = np.indices(inside.shape)[len(cells) - 1 - axis]
        inside &= (low <= index) & (index < high)
    return "*".join(tests), inside


@pytest.mark.parametrize("seed", range(12))
def test_edges_on_grid_lines_give_exact_totals(seed):
    """Random masks have many cells that touch only at corners."""
    pick, numbers = random.Random(seed), np.random.default_rng(seed)
    cells = [pick.randint(5, 11) for _ in range(1 + seed % 3)]
    mask = numbers.random(cells[::-1]) < pick.choice([0.6, 2])
    capacity = numbers.uniform(1, 9, mask.shape)
    np.save("mask.npy", mask)
    np.save("capacity.npy", np.where(mask, capacity, np.nan))
    (heater, heated), (block, hot) = (box_on_grid_lines(pick, cells) for _ in range(2))
    timing = pick.choice(["2*t", "2*t*exp(0*x + t*x - x*t)"])  # the second does not separate
    result = solve(f"domain.cells={' '.join(map(str, cells))}", "fields.m=mask.npy",
                   "domain.mask=m", "fields.c=capacity.npy", "equation.capacity=c",
                   f"equation.initial=3*{block}",
                   f"equation.source={timing}*{heater}", "solver.tolerance=1e-12",
                   ranks=pick.choice(["1x1", "1x3", "2x2"]), threads=2)
    start = 3 * (capacity * hot * mask).mean()
    assert result["totals"] == pytest.approx(
        start + np.array([0, 0.25, 1]) * (heated & mask).mean(), abs=1e-11)


@pytest.mark.parametrize("region", [
    "x > 0.5", "x + y < 1", "x <= y", "hypot(x - 0.4, y - 0.3) < 0.33", "mod(x + y/3, 0.3) < 0.1"])
def test_a_shared_test_agrees_even_through_cell_centres(region):
    result = solve("domain.cells=9 9", f"constants.fin={region}", "equation.reaction=50*fin",
                   "equation.source=if(fin, 50*293, 0)", "equation.initial=293",
                   "boundary.transfer=7*fin", "boundary.ambient=293")
    assert np.abs(result.u - 293).max() < 1e-10


@pytest.mark.parametrize("test", [
    "abs(x - 0.25) < 1/16 && abs(y - 0.5) < 1/16", "x == 0.25 && y == 0.5",
    "hypot(x - 0.25, y - 0.5) < 1e-9", "if(x > 0.24, x < 0.26, 0) * (abs(y - 0.5) <= 1/32)"])
def test_a_formula_still_picks_one_node(test):
    first = solve("domain.cells=8 8", f"equation.initial=5 + 2*({test})").u[0]
    assert first[4, 2] == 7 and first.sum() == 5 * 81 + 2


@pytest.mark.parametrize("formula, most", [
    ("if(r < 0.3, sqrt(0.09 - r^2), 0)", 0.3), ("if(r < 0.3, exp(-1/(1 - (r/0.3)^2)), 0)", 0.368),
    ("if(r > 0, sin(r)/r, 1)", 1), ("437*sin(13*x + 78*y) - floor(437*sin(13*x + 78*y))", 1),
    ("mod(437*sin(13*x + 78*y), 1)", 1)])
def test_a_branch_is_never_taken_beyond_its_edge(formula, most):
    first = solve("domain.cells=20 20", "constants.r=hypot(x - 0.5, y - 0.5)",
                  f"equation.initial={formula}").u[0]
    assert first.min() >= 0 and 0.8 * most < first.max() <= most + 1e-15


def test_a_filler_outside_the_mask_reaches_no_face():
    values = np.full((6, 6), 20.0)
    values[3:, 3:] = -9999
    np.save("k.npy", values)
    result = solve("domain.cells=6 6", "domain.mask=x < 0.5 || y < 0.5", "fields.k=k.npy",
                   "equation.initial=20", "boundary.xmax.value=k", "boundary.transfer=k",
                   "boundary.ambient=k", ranks="1x2")
    assert np.nanmax(np.abs(result.u - 20)) < 1e-11


@pytest.mark.parametrize("cells, mask, hot", [
    ("12 12", "abs(x + y - 1) > 1/24", "x + y < 1"), ("12 3 12", "abs(x - z) > 1/24", "x < z"),
    ("9 9 9", "abs(x + y + z - 1.5) > 1/18", "x + y + z < 1.5")])
@pytest.mark.parametrize("words", [
    [], ["fine.splitting=dimensional"], ["equation.d12=0.6"], ["solver.linear=multigrid"]])
def test_no_heat_crosses_a_wall_of_cells_that_touch_at_corners(cells, mask, hot, words):
    words = [f"domain.cells={cells}", f"domain.mask={mask}", f"equation.initial={hot}", SERIAL,
             *words]
    result = solve(*words, ranks="1x3")
    assert set(np.unique(result.u[0][np.isfinite(result.u[0])]).round(12)) == {0, 1}
    assert_same_field(result.u[-1], result.u[0], 1e-9)
