"""The scripts in run/."""
import shutil
import sys
from pathlib import Path

import numpy as np
import pytest
from harness import CASES, ROOT, execute, read_table, run
from PIL import Image

pytestmark = pytest.mark.unsanitized
STUDY = ROOT / "run/study"


def colours(path):
    return len(np.unique(np.asarray(Image.open(path).convert("RGB")).reshape(-1, 3), axis=0))


@pytest.mark.parametrize("case", ["wall", "bracket", "chip"])
def test_the_examples_run_and_are_drawn(case):
    result = run(case, "output.trace=on", "time.slices=6", "output.every=3", "fine.steps=1",
                 "solver.accuracy=", ranks="2x1", out="a b")
    execute(ROOT / "run/plot", result.folder, "--animate")
    for name in ("snapshots", "probes", "convergence", "trace"):
        assert colours(result.folder / f"{name}.png") > 100
    assert Image.open(result.folder / "animation.gif").n_frames == 3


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
    done = execute(sys.executable, "-c", code, PYTHONPATH=str(ROOT / "run"))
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
