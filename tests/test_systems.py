"""Several unknowns: their coupling, their own scales and conditions, and their names."""
import math
import random
import re
import xml.etree.ElementTree as xml

import h5py
import numpy as np
import pytest
import xarray
from generators import random_system
from harness import (INSULATED, OFTEN, PROGRAM, ROOT, SERIAL, Result, assert_same_field,
                     assert_same_flows, await_checkpoints, command, execute, finish, kill,
                     read_table, run, seeds, solve, start, write_case)

FRONT = ROOT / "tests/problems/systems/reaction-front.ini"
STORED = ROOT / "tests/fixtures/named"
PAIR = ["equation.a.exact=2 + exp(-t) * sin(2*pi*x + 1) * cos(2*pi*y)", "equation.a.reaction=b",
        "equation.b.exact=1 + t*x + cos(2*pi*y)/2", "equation.b.reaction=-a*b/4",
        "equation.a.v1=2", "equation.a.v2=x", "equation.b.v2=-3", "domain.cells=12 10"]


def assert_near(a, b, tolerance):
    for name in b["unknowns"]:
        one, other = a.field(name), b.field(name)
        assert np.array_equal(np.isnan(one), np.isnan(other))
        assert np.nanmax(np.abs(one - other)) <= tolerance * b["unknowns"][name]["variation"]


@pytest.mark.parametrize("words", [
    ["fine.splitting=none"], ["fine.splitting=dimensional", "fine.steps=200"],
    ["equation.a.diffusion=1 + b^2", "equation.b.v1=a", "domain.periodic=y"],
    ["equation.a.capacity=1 + a*b", "equation.b.capacity=1 + b", "domain.x=0 0.3 1"]])
def test_a_coupled_pair_with_a_flow_is_of_second_order(words):
    coarse, fine = (solve(*PAIR, f"domain.refine={refine}", "time.end=0.1", "time.slices=1",
                          "fine.steps=20", "solver.tolerance=1e-8", *words) for refine in (2, 4))
    for name in "ab":
        ratio = coarse["unknowns"][name]["error"] / fine["unknowns"][name]["error"]
        assert math.log2(ratio) == pytest.approx(2, abs=0.15)
    assert fine["error"] == max(own["error"] for own in fine["unknowns"].values())


@pytest.mark.parametrize("order, words", [
    (2, ["fine.scheme=hv", "equation.a.capacity=1 + b^2"]),
    (2, ["fine.scheme=dr", "fine.theta=0.5", "equation.a.capacity=1 + b^2"]),
    (2, ["fine.scheme=hv", "equation.a.enthalpy=a + a/(1 + a + b^2)"]),
    (2, ["fine.scheme=hv", "fine.splitting=dimensional"]),
    (2, ["fine.scheme=hv", "fine.splitting=dd", "fine.strips=1"]),
    (1, ["fine.scheme=fie", "fine.splitting=dimensional"])])
def test_the_order_in_time(order, words):
    words = ["domain.cells=16 6", "domain.x=0 9", "domain.y=0 9", "fine.splitting=none", INSULATED,
             "equation.a.initial=1.5 + cos(x)*cos(y)/2", "equation.a.source=b*cos(3*t) - a^2",
             "equation.b.source=a - b", "equation.b.diffusion=0", "time.slices=1",
             "solver.tolerance=1e-11", "solver.splitting_check=off", *words]
    a, b, c = (solve(*words, f"fine.steps={steps}").field("a") for steps in (100, 200, 400))
    assert math.log2(np.abs(a - b).max() / np.abs(b - c).max()) == pytest.approx(order, abs=0.1)


@pytest.mark.parametrize("words", [
    [], ["domain.cells=6 6"], ["solver.method=parareal"], ["solver.method=gmres"]])
def test_a_trace_is_as_accurate_as_the_bulk(words):
    """The bulk changes slowly, so only the trace can ask for short steps."""
    result = solve("domain.cells=6", INSULATED, "equation.bulk.source=1", "equation.bulk.initial=1",
                   "equation.p.initial=1e-12", "equation.p.source=-9*q", "equation.q.source=9*p",
                   "time.slices=6", "solver.accuracy=1e-4", *words)
    exact = 1e-12 * np.cos(9 * result.field("t"))
    assert np.abs(result.field("p").reshape(7, -1).T - exact).max() < 3 * 1e-4 * 2e-12


@pytest.mark.parametrize("words, tolerance", [
    (["domain.cells=30"], 1e-13), (["domain.cells=30 9", "fine.splitting=dimensional"], 1e-13),
    (["domain.cells=30 9", "fine.splitting=dd", "fine.strips=1"], 1e-13),
    (["domain.cells=30 9", "fine.splitting=dimensional", "constants.k=30"], 1e-12),
    (["domain.cells=30", "constants.k=1e5"], 1e-11)])
def test_what_the_reactions_conserve_is_conserved(words, tolerance):
    result = solve("constants.k=3", "constants.rate=k * (a*b^2 - c)", INSULATED, "time.slices=3",
                   "equation.a.source=-rate", "equation.b.source=-2*rate", "equation.c.source=rate",
                   "equation.a.initial=1 + cos(3*x)", "equation.b.initial=2*x",
                   "equation.b.diffusion=0.1", "equation.c.diffusion=0", "equation.b.capacity=2",
                   "fine.steps=30", "solver.splitting_check=off", *words)
    a, b, c = (np.array(result["unknowns"][name]["totals"]) for name in "abc")
    assert c[-1] > 0.1 and max(np.ptp(a + c), np.ptp(b + 2 * c)) < tolerance


@pytest.mark.parametrize("cells", ["4", "4 4"])
def test_robertsons_stiff_kinetics(cells):
    result = solve(f"domain.cells={cells}", INSULATED, "equation.a.initial=1", "time.points=0.4 40",
                   "equation.a.source=-0.04*a + 1e4*b*c", "equation.c.source=3e7*b^2",
                   "equation.b.source=0.04*a - 1e4*b*c - 3e7*b^2", "solver.accuracy=1e-4")
    for name, value in ("a", 0.7158271), ("b", 9.185535e-6), ("c", 0.2841637):
        assert result.field(name)[-1] == pytest.approx(value, rel=3e-4)
    assert result["steps"] < 1500


@pytest.mark.parametrize("cells", ["4", "4 4"])
@pytest.mark.parametrize("rate", [30, 1e3, 1e7])
def test_competing_reactions_get_their_yields_however_fast(rate, cells):
    result = solve(f"domain.cells={cells}", INSULATED, "equation.a.initial=1", "time.slices=2",
                   f"equation.a.source=-{rate} * (a + a^2)", f"equation.b.source={rate} * a")
    assert result.field("b")[-1] == pytest.approx(math.log(2), abs=1e-3)


def test_a_split_reaction_that_cannot_be_solved_is_reported():
    result = solve("domain.cells=4 4", INSULATED, "equation.source=1 - 3e7*u^2", "time.slices=1",
                   "fine.steps=3", "fine.splitting=dimensional", status=3)
    assert "fine.splitting = none" in result.message


@pytest.mark.parametrize("cells, ranks", [("50", "1x1"), ("50 6", "1x3")])
@pytest.mark.parametrize("other", [0, 0.25])
def test_a_fast_equilibrium_diffuses_at_the_mean_rate(other, cells, ranks):
    result = solve(f"domain.cells={cells}", INSULATED, "constants.binding=1e7 * (3*a - b)",
                   "equation.a.source=-binding", "equation.b.source=binding", "time.end=0.3",
                   f"equation.b.diffusion={other}", "equation.a.initial=cos(pi*x)", "time.slices=3",
                   "equation.b.initial=3 * cos(pi*x)", "solver.accuracy=1e-4", ranks=ranks)
    exact = math.exp(-(1 + 3 * other) / 4 * math.pi**2 * 0.3)
    assert result.field("a")[-1].flat[0] == pytest.approx(exact, abs=6e-4)
    assert result["steps"] < 400


@pytest.mark.parametrize("ranks", ["1x1", "1x3"])
@pytest.mark.parametrize("units", [0.5, 20])
def test_a_steady_counterflow_exchanger_has_its_effectiveness(units, ranks):
    result = solve("domain.cells=100", INSULATED, "time.steady=on", "equation.hot.v1=1",
                   "equation.cold.v1=-1", "equation.hot.diffusion=0", "equation.cold.diffusion=0",
                   f"equation.hot.source={units} * (cold - hot)", "boundary.xmin.type=neumann",
                   f"equation.cold.source={units} * (hot - cold)", "boundary.xmax.type=neumann",
                   "boundary.xmin.hot.type=dirichlet", "boundary.xmin.hot.value=1",
                   "boundary.xmax.cold.type=dirichlet", ranks=ranks)
    assert result["flows"]["cold(xmin)"] == pytest.approx(-units / (1 + units), abs=2e-3)
    assert sum(result["flows"].values()) == pytest.approx(0, abs=1e-6)
    assert abs(result["balance"]) < 1e-6


@pytest.mark.parametrize("cells", ["100", "100 8"])
@pytest.mark.parametrize("exchange", [1, 1e4])
def test_two_steady_temperatures(exchange, cells):
    """Their sum is a parabola, and their difference has boundary layers."""
    result = solve(f"domain.cells={cells}", INSULATED, "boundary.xmin.value=0", "time.steady=on",
                   "boundary.xmax.value=0", f"equation.a.source=8 + {exchange} * (b - a)",
                   f"equation.b.source={exchange} * (a - b)")
    a, b = (result.field(name).flat[50] for name in "ab")
    difference = 4 / exchange * (1 - 1 / math.cosh(math.sqrt(exchange / 2)))
    assert (a + b, a - b) == (pytest.approx(1, rel=1e-7), pytest.approx(difference, rel=1e-3))


def test_sixteen_unknowns_form_a_decay_chain():
    words = [f"equation.n{n}.source={f'n{n - 1}' if n else 0} - u" for n in range(16)]
    for cells in "3", "3 3":
        result = solve(f"domain.cells={cells}", INSULATED, *words, "equation.n0.initial=1",
                       "time.end=16", "time.slices=2", "solver.accuracy=1e-4")
        for n in 8, 15:
            assert result.field(f"n{n}")[-1] \
                == pytest.approx(16**n * math.exp(-16) / math.factorial(n), abs=5e-5)


def test_unknowns_that_are_not_coupled_are_as_each_alone():
    shared = ["domain.cells=20 7", "time.slices=2", "fine.steps=4", "fine.splitting=none",
              "solver.tolerance=1e-11", "output.probes=0.3 0.4", "source.well.at=0.5 0.5"]
    both = solve(*shared, "equation.a.initial=x", "equation.b.diffusion=2", "boundary.value=t",
                 "boundary.b.type=robin", "boundary.b.transfer=3", "source.well.b.rate=4",
                 "boundary.top.on=ymax", "boundary.top.type=neumann", "boundary.top.flux=1",
                 "boundary.top.a.flux=-u^3")
    top = ["boundary.top.on=ymax", "boundary.top.type=neumann"]
    a = solve(*shared[:-1], *top, "equation.initial=x", "boundary.value=t",
              "boundary.top.flux=-u^3")
    b = solve(*shared, *top, "equation.diffusion=2", "boundary.type=robin", "boundary.transfer=3",
              "source.well.rate=4", "boundary.top.flux=1")
    for name, alone in ("a", a), ("b", b):
        assert_same_field(both.field(name), alone.u, 1e-9)
        for key in "flows", "totals", "probes":
            assert both["unknowns"][name][key] == pytest.approx(alone[key], abs=1e-8)


def test_an_unknown_that_does_not_diffuse_needs_no_condition():
    result = solve("domain.cells=8", "equation.a.initial=1", "equation.w.initial=1",
                   "equation.w.diffusion=0", "equation.w.source=1", "time.slices=1")
    assert result.field("w")[-1] == pytest.approx(2) and result.field("a")[-1, 0] == 0


def test_every_output_carries_the_names():
    result = run(FRONT, "domain.cells=20")
    assert list(read_table(result.folder / "probes.csv")[0])[:5] \
        == ["t", "a(0.25)", "a(0.5)", "a(0.75)", "b(0.25)"]
    assert list(result.flows)[1:] == list(result["flows"]) == list(result["extremes"]) \
        == [f"{name}({face})" for name in "abc" for face in ("xmin", "xmax")]
    assert result["probes"] == list(result.probes[-1])
    assert result["unknowns"]["a"]["extremes"]["xmin"] == {"min": 1, "max": 1}
    assert abs(result["balance"]) == max(abs(own["balance"]) for own in result["unknowns"].values())
    with xarray.open_dataset(result.folder / "solution.h5", engine="h5netcdf") as data:
        assert list(data) == ["a", "b", "c"] and data["c"].dims == ("t", "x")
    with h5py.File(result.folder / "solution.h5") as file:
        last = xml.parse(result.folder / "solution.xdmf").findall(".//Grid/Grid")[-1]
        for name, shown in zip(file.attrs["unknowns"].split(), last.iter("Attribute"), strict=True):
            assert shown.get("Name") == name
            assert (file[shown[0].text.split(":")[1]][0, 0] == file[name][-1]).all()
        assert_near(run(write_case(file.attrs["case"])), result, 1e-12)


def test_a_single_named_unknown_is_still_linear():
    words = ["domain.cells=20 9", "time.slices=2", "solver.method=gmres"]
    named = solve(*words, "equation.heat.source=1 - heat", "boundary.xmin.heat.value=1")
    assert_same_field(named.field("heat"), solve(*words, "equation.source=1 - u",
                                                 "boundary.xmin.value=1").u)


def test_a_formula_that_leaves_its_domain_is_named_with_its_unknown():
    result = solve("domain.cells=8", INSULATED, "equation.a.source=-1", "equation.a.initial=0.5",
                   "equation.b.source=sqrt(a)", "time.slices=4", status=3)
    assert "[equation.b] source = sqrt(a): this is not finite at t = 0.5" in result.message
    assert np.isfinite(result.field("b")[1]).all() and np.isnan(result.field("b")[-1]).all()


@pytest.mark.parametrize("text, message", [
    ("[constants]\nB = 1", "'b' is already the name of a constant"),
    ("[tables]\nb = 0 1", "'b' is already the name of a table"),
    ("[equation.y]", "the name 'y' is built in"), ("[equation.T]", "ignore letter case"),
    ("[equation.exp]", "the name 'exp' is built in"), ("[equation.2a]", "cannot be a name"),
    ("[equation.xmin]", "a part of the boundary"), ("[equation.snapshots]", "a group in"),
    ("[equation]", r"\[equation\] cannot stand beside \[equation.a\]"),
    ("[boundary]\nc.value = 1", "case.ini:8.*no unknown 'c'; the case has a, b"),
    ("[boundary.xmin]\nc.value = 1", "no unknown 'c'"),
    ("[source.well]\nat = 0.5\nc.rate = 1", "no unknown 'c'"),
    ("[boundary]\nxmin.value = 1", r"belongs in \[boundary.xmin\]"),
    ("[boundary]\na.vlaue = 1", "the nearest is 'value'"),
    ("[boundary]\na.flux = 1", "set type = neumann"),
    ("[boundary]\nflux = 1", "set type = neumann"),
    ("[boundary.a]\non = xmin", "not like an unknown"),
    ("[boundary]\na.value = b", "may not depend on b"), ("source = c", "unknown name 'c'"),
    ("[constants]\nk = 2*u", "no unknown 'u'"), ("diffusion = -1", r"\[equation.b\] diffusion"),
    ("exact = x\nreaction = a", "uses a, which has no exact"),
    ("".join(f"[equation.n{n}]\n" for n in range(15)), "16 unknowns at most"),
    ("[solver]\nmethod = parareal\n[coarse]\nscheme = resolvent", "several unknowns")])
def test_a_mistake_is_refused_by_name(text, message):
    case = write_case(
        "[domain]\ncells = 9\n[time]\nslices = 2\n[equation.a]\n[equation.b]\n" + text)
    assert re.search(message, Result(".", execute(PROGRAM, "check", case, status=2)).message)


def test_an_override_for_a_missing_unknown_is_refused():
    for word in "boundary.d.value=1", "boundary.xmin.d.value=1":
        assert "no unknown 'd'" in run(FRONT, word, status=2).message


def assert_same_answer(other, sequential):
    assert_near(other, sequential, 1e-7)
    assert_same_flows(other, sequential, 1e-6)
    assert max(abs(other["balance"]), abs(sequential["balance"])) < 1e-6


@seeds(10, 120, 120)  # at the last, Newton cuts the same coarse step in two ways
def test_a_random_system_on_a_random_layout_gives_the_sequential_answer(seed):
    pick = random.Random(seed)
    words = random_system(pick)
    other = solve(*words, f"solver.method={pick.choice(['parareal', 'mgrit', 'gmres'])}",
                  f"solver.linear={pick.choice(['auto', 'aggregation'])}",
                  ranks=f"{pick.randint(1, 3)}x{pick.randint(1, 2)}", threads=pick.randint(1, 2))
    assert_same_answer(other, solve(*words, SERIAL, "solver.simd=portable"))


@seeds(4, 48)
def test_a_killed_system_restarts_on_another_layout(seed):
    pick = random.Random(seed)
    method = ["serial", "parareal", "gmres", "mgrit"][seed % 4]
    words = ["domain.cells=40 5", "output.probes=0.3 0.4", "time.end=0.5", "solver.accuracy=",
             "fine.steps=20", "solver.tolerance=1e-9", "solver.window=5", f"solver.method={method}",
             f"fine.splitting={pick.choice(['none', 'dimensional'])}", "solver.splitting_check=off"]
    layouts = pick.sample(["1x1", "1x2", "1x3", *["2x1", "3x1", "2x2"] * (method != "serial")], 3)
    for ranks in layouts[:2]:
        process = start(command(FRONT, *words, OFTEN, "--restart", ranks=ranks))
        await_checkpoints(process, pick.randint(2, 12))
        assert process.poll() in (None, 0), finish(process, None)
        kill(process)
    assert_same_answer(run(FRONT, *words, "--restart", ranks=layouts[2], out="out"),
                       run(FRONT, *words))


def test_a_checkpoint_guards_the_snapshots_and_the_order_of_all_unknowns():
    process = start(command(FRONT, "domain.cells=2000", OFTEN))
    await_checkpoints(process, 3)
    kill(process)
    renamed = FRONT.read_text().replace("[equation.c]", "[equation.d]")
    assert "different problem" in run(write_case(renamed), "domain.cells=2000", "--restart",
                                      out="out", status=2).message
    with h5py.File("out/solution.h5.part", "r+") as file:
        file["c"][0, 7] = 1
    assert "corrupt" in run(FRONT, "domain.cells=2000", "--restart", out="out", status=4).message


def test_the_pattern_starter_forms_spots():
    execute(PROGRAM, "init", "pattern")
    assert execute(PROGRAM, "run", "pattern.ini", "domain.cells=64 64").stderr == ""
    b = Result("pattern.out").field("b")
    assert (b[-1] > 0.15).mean() > 3 * (b[0] > 0.15).mean() > 0


@pytest.mark.unsanitized
def test_a_stored_solution_with_names_is_drawn_and_starts_a_run():
    printed = execute(ROOT / "run/plot", STORED, "-o", ".", "--animate").stdout
    assert "snapshots-a.png" in printed and "snapshots-b.png" in printed
    assert printed.count(".gif") == 2
    result = solve("domain.cells=8 3", "time.slices=1", "equation.initial=old",
                   f"fields.old={STORED}/solution.h5:/b")
    assert np.array_equal(result.u[0], Result(STORED).field("b")[-1])
