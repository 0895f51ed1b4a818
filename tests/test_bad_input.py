"""One message that names the cause, the right status, and no hang."""
import os
from pathlib import Path

import pytest
from harness import PROGRAM, Result, execute, launcher, run, write_case

GOOD = "[domain]\ncells = 40 20\n[time]\nslices = 4\n"

FAULTS = [
    ("[fine]\nstepz = 3", "case.ini:6: unknown key 'stepz' in [fine]; the nearest is 'steps'"),
    ("[equation]\nsource = 2 * sin(x +* y)", "case.ini:6: [equation] source, column 21: found '*'"),
    ("[equation]\nsource = 1 +\n  2 + foo", "case.ini:7: [equation] source, column 7: unknown"),
    ("[equation]\nd12 = 2*(x > 0.9)", "case.ini:6: [equation] d12 = 2*(x > 0.9): D is not positive "
                                      "definite at x = 0.9125, y = 0.025"),
    ("[fine]\nsplitting = dd\nstrips = 3\noverlap = 0.3",
     "case.ini:8: [fine] overlap = 0.3: strips of one subdomain touch"),
    ("[equation]\ninitial = 1/(x - 0.9)",
     "case.ini:6: [equation] initial = 1/(x - 0.9): not finite"),
]


@pytest.mark.parametrize("ranks", ["1x1", "2x3"])
@pytest.mark.parametrize("text, message", FAULTS)
def test_a_fault_is_reported_once_at_any_rank_count(text, message, ranks):
    result = run(write_case(GOOD + text), ranks=ranks, status=2)
    assert message in result.message and not (result.folder / "summary.json").exists()


@pytest.mark.parametrize("text, message", [
    ("[time]\nslices = 5", "case.ini:6: [time] slices is repeated; it is first set on line 4"),
    ("[bondary]", "the nearest is [boundary]"),
    ("[solver]\nsteps = 3", "as fine.steps"),
    ("[time]\nend = 1,5", "decimals take a point"),
    ("[domain]\nx = 0,5 1", "could be one number or two"),
    ("[time]\nend = -1", "must come after start"),
    ("[time]\nend =", "has no value"),
    ("[fine]\nsteps = 2.5", "must be a whole number"),
    ("[fine]\nsteps = 1e30", "must be between 1 and 1000000000"),
    ("[fine]\nscheme = euler", "one of: auto fie dr hv"),
    ("[domain]\nmask = x < t", "may not depend on t"),
    ("[equation]\nsource = z", "makes the problem 2D"),
    ("[equation]\ncapacity = x - 0.5", "not positive at x = 0.0125"),
    ("[equation]\nsource = log(x - 0.5)", "the source is not finite at x = 0.025"),
    ("[equation]\nreaction = -1e4", "too long for growth"),
    ("[equation]\nd12 = 0.1\n[fine]\nscheme = dr\nsplitting = dimensional", "use scheme = hv"),
    ("[constants]\na = b\nb = a", "defined by itself"),
    ("[constants]\nT = 3", "is built in"),
    ("[boundary]\nflux = 3", "set type = neumann"),
    ("[boundary]\ntype = robin", "needs the key transfer"),
    ("[boundary]\ntype = robin\ntransfer = -1", "not negative"),
    ("[boundary.zmin]", "no [boundary.zmin]"),
    ("[domain]\nmask = 0", "no domain is left"),
    ("[output]\nprobes = 0.5 2", "outside the domain"),
    ("[domain]\nmask = x < 0.5\n[output]\nprobes = 0.9 0.5", "outside the mask"),
    ("[fields]\nk = absent.csv", "cannot read absent.csv"),
    pytest.param("[equation]\nsource = " + "(" * 300 + "x" + ")" * 300, "limit of 200", id="depth"),
    pytest.param("[equation]\nsource = 1" + " " * 2**20 + "+ x", "limit of 1048576", id="line"),
    pytest.param("#" * 2**22, "limit of 4 MiB", id="file"),
    pytest.param("[equation]\nexact = " + "*".join(f"sin({n}*x*y)" for n in range(2, 4000)),
                 "cannot derive the source", id="derivatives"),
])
def test_check_names_the_cause(text, message):
    done = execute(PROGRAM, "check", write_case(GOOD + text), status=2)
    assert message in Result(".", done).message


@pytest.mark.parametrize("ranks", [1, 3])
@pytest.mark.parametrize("words, status, message", [
    (["run", "case.ini", "--ranks", "2x2"], 2, "the layout 2x2 needs 4 ranks"),
    (["run", "case.ini", "--ranks", "3"], 2, "as in 4x2"),
    (["run", "case.ini", "--verfy"], 2, "the nearest is '--verify'"),
    (["run", "case.ini", "time.slice=3"], 2, "the nearest is 'slices'"),
    (["run", "absent.ini"], 2, "cannot read absent.ini"),
    (["rnu", "case.ini"], 2, "the nearest is 'run'"),
    (["run", "case.ini", "-o", "case.ini/out"], 4, "cannot create the output folder case.ini/out"),
    (["run", "case.ini", "domain.cells=20000 20000 20000"], 4, "of memory on each rank"),
    (["run", "case.ini", "domain.cells=1e8 1e8 1e8"], 2, "passes the limit"),
])
def test_a_bad_command_line(words, status, message, ranks):
    write_case(GOOD)
    assert message in Result(".", execute(*launcher(ranks), PROGRAM, *words, status=status)).message


def test_serial_needs_one_time_rank():
    assert "use --ranks 1x2" in run("plate", "solver.method=serial", ranks="2x1", status=2).message


def test_an_unwritable_folder():
    Path("locked").mkdir(0o555)
    out = "/proc/out" if os.access("locked", os.W_OK) else "locked"  # root may write anywhere else
    assert f"output folder {out}" in run("plate", out=out, ranks="2x1", status=4).message


@pytest.mark.parametrize("method, ranks", [
    ("serial", "1x3"), ("parareal", "3x2"), ("mgrit", "2x2"), ("gmres", "2x1")])
def test_a_value_that_is_not_finite_on_one_rank_ends_all(method, ranks):
    # Only a fine step meets this time.
    result = run(write_case(GOOD), "equation.source=if(x > 0.9 && t == 0.625, 1/(x - x), 0)",
                 "fine.steps=2", f"solver.method={method}", ranks=ranks, status=3)
    assert "not finite at t = 0.75" in result.message
    assert not (result.folder / "solution.h5").exists()
