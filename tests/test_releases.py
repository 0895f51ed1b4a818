"""What users stored with a release still opens, and what they wrote against it still works."""
import shutil

import numpy as np
import parasplit
import pytest
import ring
from harness import BUILD, ROOT, Result, assert_same_field, execute, python, run, write_case

FIXTURES = ROOT / "tests/fixtures"


def folders_with(name):
    return sorted(str(path.parent.relative_to(FIXTURES)) for path in FIXTURES.rglob(name))


@pytest.mark.parametrize("name", [name for name in folders_with("checkpoint.h5")
                                  if "stepper" not in name])
def test_every_stored_checkpoint_goes_on_to_the_stored_solution(name):
    stored = FIXTURES / name
    shutil.copytree(stored, "out")
    restarted = run(stored.parent / "case.ini", f"solver.method={stored.name}", "--restart",
                    out="out")
    assert "restart from" in restarted.done.stdout
    expected = parasplit.open(stored.parent)
    for unknown in expected.unknowns:
        assert_same_field(restarted.field(unknown), expected[unknown], 1e-10)
    assert (restarted["balance"] is None) == name.startswith("format-1")
    assert np.isfinite(list(restarted["flows"].values())).all()


@pytest.mark.unsanitized
@pytest.mark.parametrize("method", ["serial", "parareal", "mgrit", "gmres"])
def test_the_stored_checkpoints_of_a_stepper_go_on(method):
    shutil.copytree(FIXTURES / "release-0.2.0/stepper" / method, "out")
    done = execute(*python(ROOT / "tests/ring.py", method, "linear", "1x1",
                           "solver.tolerance=1e-12", "solver.window=6"))
    assert "restart from" in done.stdout
    assert_same_field(Result("out").u, ring.sequential(False), 1e-10)


@pytest.mark.parametrize("name", folders_with("solution.h5"))
def test_every_stored_solution_opens_whole(name):
    stored, result = Result(FIXTURES / name), parasplit.open(FIXTURES / name)
    for array in [*result.unknowns, "t", "x"]:
        assert np.array_equal(result[array], stored.field(array), equal_nan=True)
    assert result.summary["status"] == "done" and "[time]" in result.case


@pytest.mark.unsanitized
def test_a_solution_of_format_1_is_drawn_and_starts_a_run():
    stored = FIXTURES / "format-1"
    assert "snapshots.png" in execute(ROOT / "run/plot", stored, "-o", ".").stdout
    result = run(write_case("[domain]\ncells = 8 3\n[time]\nslices = 1"), "equation.initial=old",
                 f"fields.old={stored}/solution.h5:/u")
    assert np.array_equal(result.u[0], Result(stored).u[-1])


@pytest.mark.unsanitized
def test_a_program_built_with_the_first_header_runs_on_this_library():
    execute("mpicc", "-Wall", "-Wextra", "-Werror", FIXTURES / "release-0.1.0/program.c",
            f"-L{BUILD}", f"-Wl,-rpath,{BUILD}", "-lparasplit")
    case = write_case("[domain]\ncells = 8 3\n[boundary]\ntype = neumann\n[fine]\nscheme = hv\n"
                      "[solver]\nmethod = parareal\ntolerance = 1e-12\niterations = 4")
    wrong, iterations, last, total = map(float, execute("./a.out", case).stdout.split())
    assert (wrong, last, total) == (0, 3, 3) and iterations > 0
