"""Cases that state their own right answers. In their comments, each `# run:` line gives the
arguments of another run, and each `# expect:` line is a Python expression about the last run."""
import math
import re
import shlex

import numpy as np
import pytest
from harness import ROOT, read_table, run

LAYOUTS = {"faults": ["1x1", "1x2", "3x2"], "geometry": ["1x1", "1x3", "3x2"],
           "nonlinear": ["1x1", "1x2", "3x2"], "systems": ["1x1", "1x2", "3x2"]}
SLOW = ["stefan-capacity", "stefan-enthalpy", "barenblatt", "allen-cahn", "fisher-kpp", "heston",
        "fitzhugh-nagumo", "gray-scott", "rotating-gaussian"]


def near(value, reference, tolerance):
    assert np.abs(np.asarray(value) - reference).max() <= tolerance, f"{value} is not {reference}"
    return True


def names_for(result, case):
    def row(file, t):
        rows = read_table(result.folder / file)
        return rows[-1] if t is None else next(r for r in rows if math.isclose(float(r["t"]), t))

    def probe(number, t=None, name="u"):
        return float([value for column, value in row("probes.csv", t).items()
                      if column.startswith(f"{name}(")][number - 1])

    errors = result.done.stderr.replace(str(case), "")
    return {"np": np, "math": math, "near": near, "field": result.field, "summary": result,
            "status": result.done.returncode, "said": lambda text: re.search(text, errors, re.I),
            "flow": lambda name, t=None: float(row("flows.csv", t)[name]), "probe": probe}


def runs_of(case):
    for text in ("\n" + case.read_text()).split("# run:"):
        if expectations := re.findall(r"^# expect:(.*)", text, re.M):
            yield shlex.split(text.splitlines()[0]), expectations


@pytest.mark.parametrize("case, ranks", [
    pytest.param(case, ranks, id=f"{case.stem}-{ranks}", marks=[pytest.mark.optional] * (
        ranks == layouts[1] or (ranks == layouts[2] and case.stem in SLOW)))
    for folder, layouts in LAYOUTS.items()
    for case in sorted((ROOT / "tests/problems" / folder).glob("*.ini")) for ranks in layouts])
def test_a_case_meets_its_expectations(case, ranks):
    runs = list(runs_of(case))
    assert runs
    for words, expectations in runs:
        any_status = any("status" in text for text in expectations)
        result = run(case, *words, ranks=ranks, status=None if any_status else 0)
        for text in expectations:
            assert eval(text.strip(), names_for(result, case)), f"{text}\n{result.done.stderr}"
