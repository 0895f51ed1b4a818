"""Orders, and identities that the discrete scheme obeys."""
import numpy as np
import pytest
from harness import SERIAL, assert_same_field, both, distances, run, write_case

SCHEMES, SPLITTINGS = ["fie", "dr", "hv"], ["dd", "dimensional", "none"]


def orders(errors):
    return np.log2(np.array(errors[:-1]) / errors[1:])


def test_order_two_in_space():
    errors = [run("plate", SERIAL, "fine.scheme=hv", "fine.splitting=none", "fine.steps=60",
                  "equation.d12=0.3*sin(3*x)", f"domain.cells={3 * n} {n}")["error"]
              for n in (8, 16, 32)]
    assert orders(errors) == pytest.approx(2, abs=0.06)


def test_order_two_in_space_in_3d_with_a_full_tensor():
    case = write_case("""
        [equation]
        diffusion = 2 + x*y - z/2
        d12 = 0.4*z
        d13 = -0.3
        d23 = 0.3*sin(x + y)
        capacity = 1 + x/2
        exact = (1 + t) * sin(2*x + y) * cos(3*z - y)
        [time]
        slices = 2
        [fine]
        scheme = fie
        splitting = none
        steps = 3""")
    errors = [run(case, f"domain.cells={n} {n} {n}")["error"] for n in (6, 12, 24)]
    assert orders(errors) == pytest.approx(2, abs=0.06)


@pytest.mark.parametrize("words, order", [
    *(([f"fine.scheme={scheme}", f"fine.splitting={splitting}"], 2 if scheme == "hv" else 1)
      for scheme in SCHEMES for splitting in SPLITTINGS),
    (["fine.scheme=hv", "fine.splitting=dimensional", "equation.d12=0.3*sin(3*x)"], 2),
    (["fine.theta=1/2", "fine.splitting=dimensional"], 2)])
def test_order_in_time(words, order):
    ends = [run("plate", SERIAL, "domain.cells=12 5", "fine.strips=1", "fine.overlap=0.4", *words,
                "time.slices=1", f"fine.steps={steps}").u for steps in (2000, 4000, 8000)]
    assert orders([distances(ends[n], ends[n + 1])[-1] for n in (0, 1)]) \
        == pytest.approx(order, abs=0.06)


@pytest.mark.parametrize("splitting", SPLITTINGS)
@pytest.mark.parametrize("scheme", SCHEMES)
def test_constants_are_preserved(scheme, splitting):
    result = run("block", "equation.source=0", "equation.initial=7", "boundary.xmin.value=7",
                 "boundary.xmax.ambient=7", "boundary.zmax.flux=0", *both("scheme", scheme),
                 *both("splitting", splitting), "fine.steps=2", ranks="2x2")
    assert np.abs(result.u - 7).max() < 1e-12


@pytest.mark.parametrize("mask", ["1", "(x < 0.6 || y < 0.4) && hypot(x - 0.3, y - 0.3) > 0.1"])
@pytest.mark.parametrize("scheme, splitting", [
    ("fie", "dd"), ("dr", "dimensional"), ("hv", "dd"), ("hv", "none")])
def test_an_insulated_body_conserves_its_total(scheme, splitting, mask):
    result = run("composite", SERIAL, f"domain.mask={mask}", "equation.capacity=1 + 9*(x > y)",
                 f"fine.scheme={scheme}", f"fine.splitting={splitting}", "time.slices=4",
                 "time.end=0.002", ranks="1x2")
    assert result["totals"] == pytest.approx([result["totals"][0]] * 5, rel=2e-13)
    assert distances(np.nan_to_num(result.u[1:]), np.nan_to_num(result.u[:1])).min() > 0.01
    assert np.isnan(result.u[-1, -1, -1]) == (mask != "1")


@pytest.mark.parametrize("cells, splitting, ranks", [
    ("40", "dd", "1x2"), ("40 5", "dimensional", "1x3"), ("40 3 2", "dd", "1x1")])
def test_a_layered_wall_reaches_its_exact_steady_state(cells, splitting, ranks):
    case = write_case("""
        [equation]
        diffusion = if(x < 0.25, 1, if(x < 0.7, 10, 2))
        [boundary]
        type = neumann
        [boundary.xmin]
        value = 100
        [boundary.xmax]
        type = robin
        transfer = 4
        ambient = 10
        [time]
        end = 12
        slices = 1
        [fine]
        scheme = dr
        steps = 12000""")
    resistances = np.cumsum([0, 0.25 / 1, 0.45 / 10, 0.3 / 2, 1 / 4])
    exact = np.interp(np.linspace(0, 1, 41), [0, 0.25, 0.7, 1],
                      100 - 90 * resistances[:-1] / resistances[-1])
    result = run(case, f"domain.cells={cells}", f"fine.splitting={splitting}", ranks=ranks)
    assert np.abs(result.u[-1] - exact).max() < 1e-9


def test_a_masked_part_equals_the_smaller_domain():
    words = ["fine.splitting=none", SERIAL, "boundary.xmax.type=neumann", "boundary.xmax.transfer=",
             "boundary.xmax.ambient=", "fine.steps=2"]
    masked = run("block", *words, "domain.mask=x < 1.5", "equation.reaction=sqrt(1.5 - x)").u
    smaller = run("block", *words, "domain.x=0 1.5", "domain.cells=24 14 9",
                  "equation.reaction=sqrt(1.5 - x)").u
    assert_same_field(masked[..., :25], smaller)
    assert np.isnan(masked[..., 25:]).all()


@pytest.mark.parametrize("words", [
    [], ["coarse.scheme=fie"], ["solver.method=gmres", *both("splitting", "dd")],
    ["solver.method=mgrit", *both("splitting", "none"), "solver.linear=multigrid"]])
def test_units_change_nothing(words):
    case = write_case("""
        [domain]
        x = 0 length
        y = 0 length/2
        cells = 32 12
        [equation]
        diffusion = (1 + x*y/length^2) * length^2 * heat / period
        capacity = heat
        source = size * heat / period * sin(9*t/period) * x/length
        initial = size * (1 + sin(pi*y/length))
        [boundary]
        type = robin
        transfer = 3 * length * heat / period
        ambient = size
        [time]
        end = period
        slices = 16
        [fine]
        steps = 4""")

    def in_units(length, period, heat, size):
        result = run(case, *words, *(f"constants.{name}={value}" for name, value in dict(
            length=length, period=period, heat=heat, size=size).items()), ranks="2x1")
        return result["iterations"], result.u / size

    iterations, field = in_units(1, 1, 1, 1)
    assert 2 < iterations < 16 if words else iterations == 1
    for units in [(1e-3, 1e-5, 1.6e6, 1e7), (1e3, 3e9, 1e-6, 1e-9)]:
        scaled = in_units(*units)
        assert scaled[0] == iterations
        assert_same_field(scaled[1], field, 1e-10)


def test_probes_interpolate_and_totals_integrate():
    case = write_case("""
        [domain]
        x = -1 2
        cells = 7 5 3
        [equation]
        capacity = 2
        exact = (1 + t) * (x + 2*y*z + x*y)
        [time]
        slices = 4
        [fine]
        splitting = none
        [output]
        every = 3
        probes = 0.1 0.33 0.9, 2 1 1, -1 0 0.5""")
    result = run(case, ranks="2x2")
    growth = 1 + np.linspace(0, 1, 5)
    assert result.probes == pytest.approx(np.outer(growth, [0.727, 6, -1]), abs=1e-6)
    assert result["totals"] == pytest.approx(2 * 3.75 * growth, abs=1e-6)
    assert len(result.u) == 3
