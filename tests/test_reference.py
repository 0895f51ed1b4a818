"""Values from an independent implementation of the scheme, and published benchmarks."""
import math

import pytest
from harness import CASES, ROOT, SERIAL, both, read_table, run

LAYOUTS = {"core": ["1x1", "2x1", "1x2", "3x2", "2x3", "1x8"], "general": ["1x1", "2x2", "1x3"],
           "second-order": ["1x1", "3x2", "1x3"]}
ROWS = read_table(ROOT / "tests/cases/expected.tsv")


@pytest.mark.parametrize("row, layout", [
    # Each row runs on one rank and on one other layout; the rest are optional.
    pytest.param(row, layout, id=f"{row['group']}-{n}-{layout}",
                 marks=[pytest.mark.optional] * (at not in (0, 1 + n % (len(layouts) - 1))))
    for n, row in enumerate(ROWS) for layouts in [LAYOUTS[row["group"]]]
    for at, layout in enumerate(layouts)])
def test_expected_values(row, layout):
    words = row["overrides"].split(";") if row["overrides"] != "-" else []
    if SERIAL in words:
        layout = f"1x{math.prod(map(int, layout.split('x')))}"
    result = run(CASES / row["case"], *words, "output.every=0", ranks=layout)
    for key in ("error", "final_norm"):
        if row[key] != "-":
            assert result[key] == pytest.approx(float(row[key]), rel=1e-7, abs=1e-10)


@pytest.mark.unsanitized
def test_the_papers_scaling_case_with_one_slice_for_each_group():
    result = run("scaling", "--verify", ranks="32x2")
    assert f"{result['fine_error']:.4e}" == "5.2640e-03"
    assert result["error"] == pytest.approx(7.1695100208e-03, rel=1e-7)
    assert result["ranks"] == {"time": 32, "strip": 2}


@pytest.mark.unsanitized
def test_the_papers_problem_at_full_size():
    row = read_table(CASES / "convergence.tsv")[3]
    result = run("heat", "solver.tolerance=0", "solver.iterations=9", "output.every=0", "--verify")
    errors = result["error_vs_fine"]
    assert errors == pytest.approx(list(map(float, row["error_vs_fine_by_iteration"].split())),
                                   rel=1e-3)
    assert errors[8] > 1e-6 > errors[9]
    assert result["fine_error"] == pytest.approx(float(row["fine_error"]), rel=1e-5)


@pytest.mark.parametrize("case, words, ranks, target, margin", [
    ("nafems-t3", [], "1x1", 36.60, 0.02), ("nafems-t3", [], "2x2", 36.60, 0.02),
    ("nafems-t4", [], "1x1", 18.25, 0.05),
    ("nafems-t4", ["fine.scheme=dr", *both("splitting", "dd"), SERIAL], "1x2", 18.25, 0.05)])
def test_nafems(case, words, ranks, target, margin):
    assert run(case, *words, ranks=ranks).probes[-1, 0] == pytest.approx(target, abs=margin)
