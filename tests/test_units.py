"""The cmocka groups in unit/, and the injected failures in faults/."""
import re

import pytest
from harness import BUILD, CASES, both, execute, launcher

TINY = ["domain.cells=30 8", "fine.strips=2", "fine.overlap=0.1", "fine.steps=2", "time.slices=3",
        "output.probes=0 0.5", "output.trace=on"]


@pytest.mark.parametrize("group, ranks", [
    *((group, 1)
      for group in "text tables formulas node terms solvers theory records api".split()),
    ("api", 3), ("api", 4)])
def test_unit_group(group, ranks):
    done = execute(*launcher(ranks), BUILD / "unit-tests", group, OMP_NUM_THREADS="2")
    assert "[  PASSED  ]" in done.stderr


@pytest.mark.parametrize("kind, layout, rank, stride, keys", [
    ("write", "1x1", 0, 1, []),
    ("write", "2x2", 0, 1, []),
    ("write", "2x2", 3, 1, ["solver.method=gmres", "output.io=independent"]),
    ("allocation", "1x1", 0, 17, []),
    ("allocation", "2x2", 0, 101, ["solver.method=gmres"]),
    ("allocation", "2x2", 3, 37, ["solver.splitting_check=off"]),
    ("allocation", "1x3", 1, 19, [*both("splitting", "dimensional"), "solver.method=mgrit"]),
    ("allocation", "1x2", 1, 19, [*both("splitting", "none"), "solver.linear=multigrid"]),
    ("allocation", "1x2", 1, 13, ["fine.splitting=none", "solver.linear=aggregation",
                                  "solver.method=serial"]),
    ("allocation", "1x2", 1, 41, ["fine.splitting=none", "equation.d11=1 + k(u)",
                                  "tables.k=0 0, 1 1", "equation.enthalpy=u + u^3",
                                  "equation.capacity=", "solver.method=serial"]),
    ("allocation", "3x1", 0, 61, ["fine.splitting=none", "coarse.scheme=resolvent",
                                  "coarse.splitting=none", "solver.sweep=scan",
                                  "solver.iterations=", "solver.tolerance=1e-6"]),
    ("allocation", "1x2", 1, 19, ["equation.d11=1", "equation.d22=1", "solver.accuracy=0.01",
                                  "solver.method=serial"]),
])
def test_injected_failures_end_all_ranks_cleanly(kind, layout, rank, stride, keys):
    if kind == "allocation" and BUILD.name == "sanitized":
        stride *= 3  # each of its many runs is far slower there
    done = execute(*launcher(layout), BUILD / "fault-tests", kind, rank, stride, layout,
                   CASES / "plate.ini", "out", *TINY, *keys)
    assert int(re.findall(r"(\d+) failures injected", done.stdout)[0]) > 5
