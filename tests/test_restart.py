"""Checkpoints: whatever stops a run, a restart gives the uninterrupted result."""
import os
import random
import signal
import time
from pathlib import Path

import numpy as np
import pytest
from harness import (CHECKPOINT, OFTEN, SERIAL, assert_same_field, assert_same_flows,
                     await_checkpoints, command, finish, kill, run, seeds, stamp, start, wait_until)

WORK = ["time.slices=14", "fine.steps=30", "fine.scheme=hv", "domain.cells=60 23",
        "output.probes=0.3 0.4", "solver.iterations=", "solver.tolerance=1e-7"]
METHODS = [[SERIAL], [], ["solver.window=4", "--verify", "--estimate"],
           ["solver.method=mgrit", "solver.coarsening=2"],
           ["solver.method=gmres", "solver.restart=4", "solver.iterations=40"],
           ["equation.d11=1", "equation.d22=1"]]
ADAPTIVE = ["fine.steps=", "fine.scheme=", "fine.splitting=none", "coarse.splitting=none",
            "equation.source=20 * x * (mod(t, 0.3) < 0.02) + y * exp(-((t - 1.2)/0.01)^2)"]
METHODS += [[*words, *ADAPTIVE] for words in (METHODS[0], ["solver.window=5"], *METHODS[3:5])]
GEOMETRY = ["domain.x=-1 -0.2 2", "domain.periodic=y", "time.slices=", "time.end=",
            "time.points=" + " ".join(f"0.5+{n}^1.5/40" for n in range(1, 13)),
            "domain.mask=hypot(x - 1, y - 0.5) > 0.2", "boundary.mask.value=t",
            "source.well.at=0 0", "source.well.rate=t < 0.8"]
METHODS += [[*words, *GEOMETRY] for words in (METHODS[1], METHODS[3], METHODS[6], METHODS[9])]
FITTED = ["fine.splitting=none", "coarse.scheme=resolvent", "coarse.splitting=none"]
WAYS = [[], ["solver.linear=aggregation"], ADAPTIVE[:2] + ADAPTIVE[4:], ["solver.sweep=scan"],
        ["solver.sweep=scan", "solver.window=6", "--verify"], [SERIAL, "solver.linear=aggregation"]]
OLDER = Path("out/checkpoint.older.h5")


def assert_same_run(restarted, whole):
    assert_same_field(restarted.u, whole.u)
    assert_same_field(restarted.probes, whole.probes)
    assert (restarted["iterations"], restarted["steps"]) == (whole["iterations"], whole["steps"])
    assert_same_flows(restarted, whole)
    assert restarted["balance"] == pytest.approx(whole["balance"], abs=1e-9)
    for key in ("totals", "increments", "error", "variation"):
        assert restarted[key] == pytest.approx(whole[key], abs=1e-11)
    if "--verify" in whole.done.args:
        for key in ("error_vs_fine", "fine_error", "time_error_estimate"):
            assert restarted[key] == pytest.approx(whole[key], abs=1e-11)
    assert sorted(os.listdir(restarted.folder)) == sorted(os.listdir(whole.folder))


def stop(case, *words, ranks="1x1", number=signal.SIGUSR1):
    process = start(command(case, *words, OFTEN, ranks=ranks))
    await_checkpoints(process, 3)
    process.send_signal(number)
    return finish(process, 75)


@seeds(len(METHODS), 214)
def test_a_killed_run_restarts_on_another_layout(seed):
    pick = random.Random(seed)
    words = [*WORK, *METHODS[seed % len(METHODS)]]
    layouts = pick.sample(["1x1", "1x2", "1x3", *["2x1", "3x1", "2x2"] * (SERIAL not in words)], 3)
    for ranks in layouts[:2]:
        process = start(command("plate", *words, OFTEN, "--restart", ranks=ranks))
        await_checkpoints(process, pick.randint(0, 8))
        # Checkpoints follow each other closely, so most of these moments fall inside a write.
        time.sleep(pick.uniform(0, 0.3 if stamp(CHECKPOINT) is None else 0.01))
        assert process.poll() in (None, 0), finish(process, None)
        kill(process)
    assert_same_run(run("plate", *words, "--restart", ranks=layouts[2], out="out"),
                    run("plate", *words))


@pytest.mark.parametrize("words", METHODS)
def test_sigusr1_stops_each_method_with_a_checkpoint(words):
    words, groups = [*WORK, *words], 1 if SERIAL in words else 2
    assert stop("plate", *words, ranks=f"{groups}x2").stderr.count("continue with --restart") == 1
    assert "--restart" in run("plate", *words, out="out", status=2).message
    restarted = run("plate", *words, "--restart", ranks=f"{2 * groups - 1}x1", out="out")
    assert "restart from" in restarted.done.stdout
    assert_same_run(restarted, run("plate", *words))


@seeds(6, 60)
def test_one_iteration_and_our_multigrid_restart_to_within_the_tolerance(seed):
    pick = random.Random(seed)
    words = [*WORK, *FITTED, *WAYS[seed % len(WAYS)]]
    layouts = pick.sample(["1x1", "1x2", "1x3", *["2x1", "4x1", "2x2"] * (SERIAL not in words)], 3)
    for ranks in layouts[:2]:
        process = start(command("plate", *words, OFTEN, "--restart", ranks=ranks))
        await_checkpoints(process, pick.randint(1, 12))
        assert process.poll() in (None, 0), finish(process, None)
        kill(process)
    restarted = run("plate", *words, "--restart", ranks=layouts[2], out="out")
    whole = run("plate", *words)
    assert_same_field(restarted.u, whole.u, 1e-6)
    assert_same_flows(restarted, whole, 1e-5)
    assert abs(restarted["balance"]) < 1e-6 and restarted["steps"] == whole["steps"]


NONLINEAR = [["equation.source=x*t - u^3", "fine.splitting=dimensional"],
             ["equation.d11=1 + u^2", "equation.capacity=2 + sin(u)", "fine.splitting=none"]]


@seeds(3, 48)
def test_a_nonlinear_run_restarts_to_within_the_tolerance(seed):
    pick = random.Random(seed)
    method = ["serial", "parareal", "mgrit"][seed % 3]
    words = [*WORK, "domain.cells=30 9", "time.slices=6", *NONLINEAR[seed % len(NONLINEAR)],
             "coarse.splitting=none", f"solver.method={method}"]
    layouts = pick.sample(["1x1", "1x2", "1x3", *["2x1", "2x2"] * (method != "serial")], 2)
    process = start(command("plate", *words, OFTEN, ranks=layouts[0]))
    await_checkpoints(process, pick.randint(1, 5))
    kill(process)
    restarted = run("plate", *words, "--restart", ranks=layouts[1], out="out")
    whole = run("plate", *words)
    assert_same_field(restarted.u, whole.u, 1e-6)
    assert_same_flows(restarted, whole, 1e-5)
    assert abs(restarted["balance"]) < 1e-6


def test_slices_that_advance_together_keep_their_progress():
    words = [*WORK, *FITTED, "time.slices=4", "fine.steps=3000"]
    stop("plate", *words)
    assert "nothing was completed" not in stop("plate", *words, "--restart").stderr
    assert_same_run(run("plate", *words, "--restart", out="out"), run("plate", *words))


@pytest.mark.parametrize("number", [signal.SIGTERM, signal.SIGINT])
def test_other_signals_stop_with_a_checkpoint_too(number):
    stop("plate", *WORK, number=number)
    assert_same_run(run("plate", *WORK, "--restart", out="out"), run("plate", *WORK))


@pytest.mark.parametrize("method, ranks", [
    ("serial", "1x2"), ("parareal", "2x1"), ("mgrit", "2x1"), ("gmres", "1x1")])
def test_the_wall_time_ends_a_slice_that_would_take_hours(method, ranks):
    run("plate", f"solver.method={method}", "fine.steps=1e9", "checkpoint.walltime=00:00:01",
        ranks=ranks, out="out", status=75)
    assert CHECKPOINT.exists()


def test_a_restart_keeps_what_auto_chose():
    words = [*WORK, "solver.method=auto", "fine.splitting=auto", "coarse.splitting=auto"]
    stop("plate", *words, ranks="2x1")
    restarted = run("plate", *words, "--restart", out="out")
    assert restarted["method"] != "serial" == run("plate", *words)["method"]
    assert_same_run(restarted, run("plate", *words, ranks="2x1"))


def flip_a_bit(path, at):
    data = bytearray(path.read_bytes())
    data[at] ^= 1
    path.write_bytes(data)


@pytest.mark.parametrize("damage, finding", [
    (lambda path: os.truncate(path, 5000), "is truncated"),
    (lambda path: os.truncate(path, 0), "is truncated"),
    (lambda path: flip_a_bit(path, 30), "has a corrupt header"),
    (lambda path: flip_a_bit(path, 600), "fails its checksum"),
    (lambda path: flip_a_bit(path, -9000), "fails its checksum")])
def test_a_damaged_checkpoint_gives_way_to_the_one_before(damage, finding):
    stop("plate", *WORK)
    damage(CHECKPOINT)
    restarted = run("plate", *WORK, "--restart", ranks="2x1", out="out")
    assert finding in restarted.done.stderr and str(OLDER) in restarted.done.stdout
    assert_same_run(restarted, run("plate", *WORK))


def test_lost_snapshots_are_noticed_and_nothing_is_overwritten():
    stop("plate", *WORK, SERIAL)
    Path("out/solution.h5.part").unlink()
    result = run("plate", *WORK, SERIAL, "--restart", out="out", status=4)
    assert "missing or corrupt" in result.message and CHECKPOINT.exists() and OLDER.exists()


def test_a_checkpoint_of_another_problem_is_refused():
    np.save("k.npy", np.ones((23, 60)))
    words = [*WORK, "fields.k=k.npy", "equation.capacity=k", "equation.source=1"]
    stop("plate", *words)

    def refusal(*more):
        return run("plate", *words, *more, "--restart", ranks="1x2", out="out", status=2).message
    assert "time.end was 1.5 and is now 2" in refusal("time.end=2")
    assert "without --verify" in refusal("--verify")
    np.save("k.npy", 1 + 1e-9 * np.eye(23, 60))
    assert "fields.k was values with checksum" in refusal()


def test_two_runs_cannot_share_a_folder():
    first = start(command("plate", "fine.steps=1e9", SERIAL))
    try:
        wait_until(Path("out/solution.h5.part").exists, first)
        assert "another run is writing" in run("plate", "--force", out="out", status=4).message
    finally:
        kill(first)
    assert run("plate", "--restart", out="out")["status"] == "done"


def test_a_run_that_was_killed_while_renaming_its_results_is_completed():
    expected = run("plate", out="out").u
    Path("out/summary.json").rename("out/summary.json.ready")
    Path("out/solution.h5").rename("out/solution.h5.part")
    finished = run("plate", "--restart", out="out")
    assert "is finished" in finished.done.stdout and np.array_equal(finished.u, expected)
