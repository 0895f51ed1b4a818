"""The scripts in run/."""
import json
import shutil
from pathlib import Path

import numpy as np
import pytest
from harness import CASES, PROGRAM, ROOT, execute, python, read_table, run, write_case
from PIL import Image
from tools.refinement import judge

pytestmark = pytest.mark.unsanitized
STUDY, PROBLEMS = ROOT / "run/study", ROOT / "tests/problems/geometry"


def colours(path):
    return len(np.unique(np.asarray(Image.open(path).convert("RGB")).reshape(-1, 3), axis=0))


@pytest.mark.parametrize("case", ["wall", "bracket", "chip"])
def test_the_examples_run_and_are_drawn(case):
    result = run(case, "output.trace=on", "time.slices=6", "output.every=3", "fine.steps=1",
                 "solver.accuracy=", ranks="2x1", out="a b")
    execute(ROOT / "run/plot", result.folder, "--animate")
    for name in ("snapshots", "probes", "flows", "convergence", "trace"):
        assert colours(result.folder / f"{name}.png") > 100
    assert Image.open(result.folder / "animation.gif").n_frames == 3


@pytest.mark.parametrize("case", ["theis", "nafems-hollow-cylinder"])
def test_round_and_graded_results_are_drawn(case):
    result = run(PROBLEMS / f"{case}.ini")
    execute(ROOT / "run/plot", result.folder)
    assert all(colours(result.folder / f"{name}.png") > 100 for name in ("snapshots", "flows"))


@pytest.mark.parametrize("case, words", [
    ("theis", []), ("heating-wire", ["equation.diffusion=1+x"]),
    ("iso10211-3", ["domain.spacing=0.05 0.2", "--section", 0.6, 0.6, 1.1])])
def test_a_case_is_drawn_before_it_is_solved(case, words):
    execute(ROOT / "run/plot", PROBLEMS / f"{case}.ini", *words)
    assert colours(f"{case}.preview.png") > 100


def test_the_preview_has_each_facet_once_and_shows_a_case_with_a_fault():
    words = [PROBLEMS / "round-bar.ini", "boundary.lost.where=x == 0"]
    said = execute(ROOT / "run/plot", *words, status=1).stderr
    assert "has no facet" in said and said.count("error:") == 1
    assert Path("round-bar.preview.png").exists()
    execute(PROGRAM, "check", words[0], "--preview", "p.json")
    preview = json.loads(Path("p.json").read_text())
    assert len({tuple(facet) for facet in preview["facets"]}) == len(preview["facets"]) == 4 * 80
    assert preview["boundaries"][-1]["area"] == pytest.approx(0.1 * np.pi, rel=2e-3)


def test_the_grid_study_finds_the_order_and_the_limit():
    case = write_case("[domain]\ncells = 4\n[equation]\nsource = exp(x)\n[time]\nsteady = on\n"
                      "[output]\nprobes = 0.5")
    rows = [line.split("|")[1:] for line in execute(STUDY, "grid", case).stdout.splitlines()]
    table = {row[0].strip(): row for row in rows if row}
    for name, true in ("probe 1", (1 + np.e) / 2 - np.exp(0.5)), ("flow xmin", 2 - np.e):
        finest, order, limit, error = map(float, table[name][3:7])
        assert order == pytest.approx(2, abs=0.02) and limit == pytest.approx(true, rel=1e-5)
        assert abs(finest - true) < error < 2 * abs(finest - true)


@pytest.mark.parametrize("values, remark", [
    ((1, 2, 1.5), "oscillates"), ((1, 2, 3), "does not converge"), ((1, 1, 1), "does not depend")])
def test_the_grid_study_extrapolates_only_what_converges(values, remark):
    verdict = judge(values, 1e-9)
    assert remark in verdict.remark and verdict.limit in (None, 1)


def test_plot_names_what_is_missing():
    assert "no summary.json" in execute(ROOT / "run/plot", "absent", status=1).stderr


def test_a_scaling_sweep_runs_resumes_and_is_collected():
    sweep = [STUDY, "scaling", "a b", "--ranks", "2x1", "1x2", "--run", CASES / "plate.ini"]
    assert execute(*sweep).stderr.count("running") == 3
    assert execute(*sweep).stderr.count("running") == 0
    assert "another run" in execute(*sweep, "time.slices=5", status=1).stderr
    execute(STUDY, "scaling", "a b")
    alone, *others = read_table(Path("a b/scaling.csv"))
    assert [row["ranks"] for row in others] == ["1x2", "2x1"] and alone["method"] == "serial"
    for row in others:
        assert float(row["efficiency"]) \
            == pytest.approx(float(alone["seconds"]) / float(row["seconds"]) / 2)
    assert colours("a b/scaling.png") > 100 < colours("a b/split.png")


def test_the_reference_table_is_matched_on_its_smallest_grid():
    code = "from tools.paper import *; Experiments(Path()).check_reference(100)"
    done = execute(*python("-c", code))
    assert "30 of 30 reference rows are matched" in done.stdout


@pytest.mark.optional
def test_the_quick_study_draws_every_figure_with_its_data():
    execute(STUDY, "paper", "--quick", seconds=1200)
    assert len(list(Path("quick.out").rglob("*.png"))) == 9
    assert len(list(Path("quick.out").glob("*.csv"))) == 15


@pytest.mark.optional
def test_the_simulated_cluster_gives_the_real_answer():
    execute("make", "-C", ROOT, "-j2", "BUILD=build/simulated", "MPICC=smpicc", "HDF5=0", "HYPRE=0",
            "build/simulated/parasplit")
    done = execute(ROOT / "run/simulation/launch", 256, ROOT / "build/simulated/parasplit", "run",
                   CASES / "scaling.ini", "output.every=0", "--ranks", "32x8")
    assert "error   7.1695e-03" in done.stdout


def test_elsewhere_than_on_debian_missing_packages_are_named():
    Path("bin").mkdir()
    for name in ("dirname", "readlink"):
        Path("bin", name).symlink_to(shutil.which(name))
    done = execute(shutil.which("bash"), ROOT / "run/demo", PATH=str(Path("bin").resolve()),
                   status=1)
    assert "install what Debian calls: gcc make pkg-config libopenmpi-dev" in done.stderr
