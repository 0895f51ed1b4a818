"""The output folder, and what is printed."""
import re
from pathlib import Path
from xml.etree import ElementTree

import h5py
import numpy as np
import pytest
import xarray
from harness import (CASES, PROGRAM, SERIAL, Result, assert_same_field, both, command, execute,
                     limited, read_table, run, write_case)

AWKWARD = 'a b & <c> "d" é\'s'


def test_the_solution_has_named_coordinates():
    result = run("block", "equation.initial=x + 10*y + 100*z", "output.every=4", ranks="2x2")
    with h5py.File(result.folder / "solution.h5") as file:
        assert [dim[0].name for dim in file["u"].dims] == ["/t", "/z", "/y", "/x"]
        assert (file.attrs["format_version"], file["u"].dtype) == (1, np.float64)
        assert np.array_equal(file["snapshots/2"], file["u"][2])
    with xarray.open_dataset(result.folder / "solution.h5", engine="h5netcdf") as data:
        assert data.u.dims == ("t", "z", "y", "x")
        assert data.t.values == pytest.approx([0, 2 / 3, 1])
        assert abs(data.u[0] - (data.x + 10 * data.y + 100 * data.z)).max() < 1e-13


def test_the_stored_case_repeats_the_run():
    first = run("bracket", "fine.steps=2", ranks="2x1")
    with h5py.File(first.folder / "solution.h5") as file:
        text = file.attrs["case"]
    assert "auto" not in re.findall(r"^(?:scheme|splitting|method) = (.*)", text, re.M)
    assert_same_field(run(write_case(text), ranks="2x1").u, first.u)


def test_awkward_paths_leave_every_file_well_formed():
    case = write_case((CASES / "plate.ini").read_text(), AWKWARD + ".ini")
    execute(PROGRAM, "run", case, "output.probes=0 1/2", "output.trace=on")
    result = Result(AWKWARD + ".out")
    times = ElementTree.parse(result.folder / "solution.xdmf").iter("Time")
    assert [float(time.get("Value")) for time in times] == pytest.approx(np.linspace(0.5, 1.5, 8))
    assert list(read_table(result.folder / "probes.csv")[0]) == ["t", "u(0 0.5)"]
    assert "coarse" in [row["activity"] for row in read_table(result.folder / "trace.csv")]
    assert result["status"] == "done"


def test_results_are_replaced_only_by_force_and_only_when_the_new_ones_are_whole():
    old = run("plate", "output.probes=0 0.5", out="out")
    files = {path: path.read_bytes() for path in old.folder.iterdir()}
    assert "--force" in run("plate", out="out", status=2).message
    assert "is finished" in run("plate", "output.probes=0 0.5", "--restart", out="out").done.stdout
    run("plate", "--force", "equation.source=1/(t < 1)", out="out", status=3)
    assert files == {path: path.read_bytes() for path in files}
    run("plate", "--force", "output.every=0", out="out")
    assert sorted(path.name for path in old.folder.iterdir()) \
        == [".lock", "flows.csv", "summary.json"]


def test_a_disk_without_room_is_found_before_the_work():
    done = execute(*limited("RLIMIT_FSIZE", 2**23, *command("heat", "domain.cells=300 300")),
                   status=4)
    assert "cannot reserve 15.3 MB" in Result("out", done).message
    assert "iteration  " not in done.stdout and not Path("out/solution.h5").exists()


def test_a_run_prints_its_plan_and_one_line_for_each_iteration():
    lines = run("plate", ranks="2x2").done.stdout.splitlines()
    assert [line.split()[0] for line in lines] == [
        "problem", "method", "fine", "coarse", "ranks", "memory", *["iteration"] * 4, "error",
        "finished"]
    quiet = run("plate", "--quiet", ranks="2x2").done
    assert quiet.stdout == quiet.stderr == ""


def peak(*words, case="heat", ranks="1x1"):
    words = ["domain.cells=500 500", "fine.steps=1", "solver.tolerance=0", "solver.iterations=2",
             "solver.splitting_check=off", *words]
    result = run(case, *words, ranks=ranks)
    predicted = 1e6 * float(re.findall(r"memory  (\S+) MB", result.done.stdout)[0])
    assert predicted == pytest.approx(result["peak_memory_bytes"], rel=0.25)
    return result["peak_memory_bytes"]


@pytest.mark.unsanitized
@pytest.mark.parametrize("case", ["heat", "tensor"])
def test_memory_is_predicted_and_falls_along_both_axes(case):
    alone = peak(case=case)
    assert peak(case=case, ranks="1x2") < 0.75 * alone
    assert peak(case=case, ranks="4x1") < alone - 30 * 8 * 500**2  # two fields of 15 slices


@pytest.mark.unsanitized
@pytest.mark.parametrize("word", [SERIAL, "solver.window=4"])
def test_memory_does_not_grow_with_the_length_of_a_run(word):
    words = [word, *both("splitting", "dimensional"), "output.every=4"]
    assert peak(*words, "time.slices=120") < 1.05 * peak(*words, "time.slices=8")


@pytest.mark.unsanitized
def test_many_snapshots_cost_little_memory():
    words = ["domain.cells=8", "time.slices=20000", SERIAL, "solver.accuracy="]
    assert peak(*words, case="wall") < 5e7


@pytest.mark.optional
def test_one_rank_writes_a_snapshot_of_over_2_gib():
    case = write_case("[domain]\ncells = 16500 16400\n[equation]\nexact = x + 3*y + t")
    result = run(case, "time.slices=1", "fine.steps=1", "fine.scheme=dr", "fine.theta=1/2",
                 "fine.splitting=dimensional")
    with h5py.File(result.folder / "solution.h5") as file:
        u, x, y = file["u"], file["x"][:], file["y"][:]
        assert u.nbytes / len(u) > 2**31
        for rows in (slice(start, start + 1000) for start in range(0, len(y), 1000)):
            assert np.abs(u[0, rows] - (x + 3 * y[rows, None])).max() < 1e-14
            assert np.abs(u[1, rows] - (x + 3 * y[rows, None] + 1)).max() < 1e-3
    (result.folder / "solution.h5").unlink()


@pytest.mark.optional
@pytest.mark.parametrize("reader", ["XDMFReader", "Xdmf3ReaderS", "Xdmf3ReaderT"])
@pytest.mark.parametrize("words", [
    ["domain.cells=7", "equation.exact=x + t"],
    ["domain.cells=7 4", "domain.y=1 3", "equation.exact=x + 10*y + t"],
    ["domain.cells=7 4 3", "domain.y=1 3", "domain.z=5 9", "equation.exact=x + 10*y + 100*z + t"]])
def test_paraview_reads_the_right_axes_and_times(words, reader):
    result = run(write_case("[domain]\nx = -1 0\n[time]\nstart = 2\nend = 3\nslices = 4"), *words,
                 "output.every=3", out=AWKWARD)
    done = execute("pvpython", Path(__file__).with_name("paraview_points.py"), reader,
                   result.folder.resolve() / "solution.xdmf")
    t, x, y, z, u = np.loadtxt(done.stdout.splitlines()).T
    assert sorted(set(t)) == [2, 2.75, 3] and len(u) == result.u.size and np.ptp(x) == 1
    assert u == pytest.approx(x + 10 * y + 100 * z + t, abs=1e-4)
