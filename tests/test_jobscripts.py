"""The job scripts: against stand-ins for SLURM's commands, and optionally on a real SLURM."""
import re
from pathlib import Path

import pytest
from harness import CASES, ROOT, SERIAL, Result, assert_same_field, execute, read_table, run

pytestmark = pytest.mark.unsanitized
SCRIPTS, PLATE, AWKWARD = ROOT / "jobscripts", CASES / "plate.ini", 'a b & <c> "d"'
STAND_INS = {
    "sbatch": 'while [[ $1 == --* ]]; do echo "$1" >>options; shift; done\n'
              'SLURM_JOB_ID=7 bash "$@"',
    "squeue": "echo 0:01", "scontrol": 'echo "$@" >>requeued', "module": 'echo "$@" >>modules'}


def with_stand_ins(*words, status=0):
    for name, text in STAND_INS.items():
        Path(name).write_text(f"#!/bin/bash\n{text}\n")
        Path(name).chmod(0o755)
    Path("site").write_text('ACCOUNT="my group" MODULES=(gcc hdf5) LAUNCHER=(env) PATH=$PWD:$PATH')
    return execute(*words, status=status, PARASPLIT_SITE=str(Path("site").resolve()))


def test_site_settings_and_awkward_arguments_reach_the_job():
    with_stand_ins(SCRIPTS / "submit", "1x1", 2, PLATE, "domain.cells=30 9", "fine.strips=1",
                   "-o", AWKWARD)
    assert Result(AWKWARD).u.shape == (8, 10, 31)
    assert Path("modules").read_text() == "load gcc hdf5\n"
    options = Path("options").read_text().splitlines()
    assert "--account=my group" in options and "--cpus-per-task=2" in options


def test_a_job_that_runs_out_of_time_asks_to_be_requeued():
    with_stand_ins(SCRIPTS / "submit", "--requeue", "1x1", 1, PLATE, "fine.steps=1e9", status=75)
    assert Path("requeued").read_text() == "requeue 7\n"
    assert Path("plate.out/checkpoint.h5").exists()


def test_a_weak_sweep_that_would_not_grow_is_refused():
    done = with_stand_ins(SCRIPTS / "weak-scaling", "out", "1x1", PLATE, status=2)
    assert "would not grow" in done.stderr


def on_slurm(*words, **environment):
    execute(ROOT / "tests/slurm-node", *words, seconds=900, **{"TIME_LIMIT": "5", **environment})
    jobs = Path("slurm/jobs").read_text()
    assert set(re.findall(r"JobState=(\w+)", jobs)) == {"COMPLETED"}, jobs
    return jobs


@pytest.mark.optional
def test_a_hybrid_job_on_slurm():
    Path("site").write_text("PARTITION=other")
    jobs = on_slurm(SCRIPTS / "submit", "2x2", 2, PLATE, "-o", AWKWARD, PARASPLIT_SITE="./site")
    assert "Partition=other" in jobs and Result(AWKWARD)["threads"] == 2
    assert_same_field(Result(AWKWARD).u, run("plate").u)


@pytest.mark.optional
@pytest.mark.parametrize("words, options, count", [
    (["strong-scaling", AWKWARD, "2x1 2x2", PLATE], [], 3),
    (["weak-scaling", AWKWARD, "1x2 2x2", PLATE, "domain.cells=60*strip_ranks 20",
      "time.slices=4*time_ranks"], ["--weak"], 3),
    (["paper-scaling", AWKWARD, "4x1 2x2"], ["--solve-only"], 9)])
def test_a_sweep_on_slurm_is_collected(words, options, count):
    on_slurm(SCRIPTS / words[0], *words[1:])
    execute(ROOT / "run/study", "scaling", AWKWARD, *options)
    assert len(read_table(Path(AWKWARD, "scaling.csv"))) == count


@pytest.mark.optional
def test_a_job_on_slurm_requeues_itself_until_it_is_done():
    """It is sized to take longer than SLURM's shortest limit, a minute."""
    words = [SERIAL, "fine.splitting=dimensional", "output.probes=0 0.5"]
    seconds = run("plate", *words, "fine.steps=20000", ranks="1x2")["seconds"]["fine"]
    steps = round(20000 * 200 / seconds)
    jobs = on_slurm(SCRIPTS / "submit", "--requeue", "1x2", 1, PLATE, *words, f"fine.steps={steps}",
                    TIME_LIMIT="1")
    assert "Restarts=0" not in jobs and "restart from" in Path("parasplit-1.log").read_text()
    assert_same_field(Result("plate.out").u, run("plate", *words, "fine.steps=20000").u, 1e-5)
