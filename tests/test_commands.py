"""The commands other than `run`."""
from pathlib import Path

import numpy as np
import pytest
from harness import PROGRAM, Result, execute


def factor(*words):
    return execute(PROGRAM, "factor", *words).stdout


def papers_factor(z1, z2, s):
    coarse = 1 / ((1 - z1) * (1 - z2))
    fine = ((1 + z1 * z2 / s**2) / ((1 - z1 / s) * (1 - z2 / s))) ** s
    return abs(fine - coarse) / (1 - abs(coarse))


def test_factor_at_a_point_and_on_a_grid():
    assert float(factor("-1+3i", "-2.5", "--fine", "dr", "--steps", 7)) \
        == pytest.approx(papers_factor(-1 + 3j, -2.5, 7), rel=1e-12)
    rows = factor("--fine=dr", "--real", "-100:-1:3", "--log", "--imag", "-2:2:2").splitlines()
    x, y, k = np.loadtxt(rows, delimiter=",", skiprows=1).T
    assert list(x + 1j * y) == [real + imag for imag in (-2j, 2j) for real in (-100, -10, -1)]
    assert k == pytest.approx(papers_factor(x + 1j * y, x + 1j * y, 20), rel=1e-8)


def test_the_largest_factor():
    assert factor("--terms", 1, "--steps", 10000).startswith("0.298")


@pytest.mark.parametrize("words, message", [
    (["factor", "1,5"], "is not a number"), (["factor", "--fine", "rk4"], "is not a scheme"),
    (["factor", "--real", "1:2"], "FIRST:LAST:COUNT"), (["factor", "--steps"], "needs a value"),
    (["help", "overlop"], "the nearest is 'overlap'"), ([], "no command")])
def test_a_bad_command(words, message):
    assert message in Result(".", execute(PROGRAM, *words, status=2)).message


def test_the_starter_case_runs_and_is_never_overwritten():
    execute(PROGRAM, "init", "my plate")
    assert execute(PROGRAM, "run", "my plate.ini", "domain.cells=40 20").stderr == ""
    assert Result("my plate.out").probes[-1, 0] > 21
    Path("my plate.ini").write_text("edited")
    execute(PROGRAM, "init", "my plate.ini", status=2)
    assert Path("my plate.ini").read_text() == "edited"


def test_help_and_version():
    assert "Default: 1/16" in execute(PROGRAM, "help", "Coarse.Overlap").stdout
    assert "--restart" in execute(PROGRAM, "--help").stdout
    assert execute(PROGRAM, "--version").stdout.startswith("parasplit 0.")
