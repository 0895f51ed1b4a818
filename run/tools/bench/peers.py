"""Time to the same error: against release 0.1.0, and second-order steps over hypre and CHOLMOD."""
import math
import tempfile
from functools import cache
from pathlib import Path
from typing import Optional, Sequence

import h5py
import numpy as np
from parasplit.result import read_summary

from ..program import HOME, Summary, ToolError, output_of, print_table, program
from .common import AUTO, BY_AXIS, HEAT, ROUGH, SERIAL, TENSOR, Bench, Problem, Row, predicted_bytes

RELEASE = "2d65522"
CRANK_NICOLSON = (*SERIAL, "fine.scheme=dr", "fine.theta=0.5", "fine.splitting=none")
DIRECT, OVER_HYPRE = "solver.linear=direct", "solver.linear=aggregation"
# The numbers are explained in tests/peer/peer.h.
SETTINGS = ["pfmg 2 1 1 1", "pfmg 2 1 1 0", "pfmg 2 1 2 1", "pfmg 1 0 1 1", "boomeramg 50 1 4",
            "boomeramg 25 0 4"]
TARGETS = {"heat-sink": "60, 3", "blocks": "18, 3.5", "lognormal": "25, 3.5", "part": "3, -"}


@cache
def release() -> list[str]:
    folder = HOME.parent / "build/release"
    if not (folder / "Makefile").exists():
        folder.mkdir(exist_ok=True)
        output_of(["git", "-C", str(HOME.parent), "archive", "-o", f"{folder}.tar", RELEASE])
        output_of(["tar", "-xf", f"{folder}.tar", "-C", str(folder)])
    output_of(["make", "-j2", "-C", str(folder), "build/parasplit"])
    return [str(folder / "build/parasplit")]


def hypre(settings: str) -> list[str]:
    return ["env", f"PEER={settings}", f"{program()}-peer"]


def run(command: Sequence[str], case: Path, words: Sequence[str],
        folder: Optional[Path] = None) -> Summary:
    """With a folder, every fifth snapshot is stored there."""
    with tempfile.TemporaryDirectory() as scratch:
        output_of([*command, "run", str(case), *words, f"output.every={5 if folder else 0}",
                   "--force", "--quiet", "-o", str(folder or scratch)], threads=1)
        return read_summary(folder or Path(scratch))


def seconds(summary: Summary) -> float:
    return float(summary["seconds"]["total"])


def best_settings(case: Path, words: Sequence[str]) -> str:
    """A trial of some steps stands for a long run, so its set-up counts for a tenth."""
    def cost(settings: str) -> float:
        try:
            times = run(hypre(settings), case, [*words, OVER_HYPRE])["seconds"]
        except ToolError:
            return math.inf
        return float(times["fine"] + times["setup"] / 10)
    return min(SETTINGS, key=cost)


def difference(one: Path, other: Path) -> float:
    """The largest, over how much u varies."""
    with h5py.File(one / "solution.h5") as a, h5py.File(other / "solution.h5") as b:
        u, v = a["u"][:], b["u"][:]
    return float(np.nanmax(np.abs(u - v)) / (np.nanmax(v) - np.nanmin(v)))


def race(b: Bench, problem: Problem, folder: Path) -> Row:
    """All take the same steps of the same scheme. The slow ones run once."""
    case, words = problem.case, [*problem.words, *SERIAL[:bool(problem.short)], *b.extra]
    settings = best_settings(case, [*words, *problem.short])
    pairs = [(run([program()], case, words, folder / "ours"),
              run(hypre(settings), case, [*words, OVER_HYPRE], folder / "hypre"))
             for _ in range(b.repeats)]
    ours, peer = (min(runs, key=seconds) for runs in zip(*pairs))
    old = direct = math.nan
    if problem.name in TARGETS:
        old = seconds(run(release(), case, words, folder / "release"))
    if predicted_bytes(case, [*words, DIRECT]) <= b.factor_bytes:
        direct = seconds(run([program()], case, [*words, DIRECT], folder / "direct"))
    row: Row = [
        problem.name, ours["nodes"], seconds(ours), ours["multigrid"]["iterations"], old,
        seconds(peer), peer["multigrid"]["iterations"], settings, direct, old / seconds(ours),
        seconds(peer) / seconds(ours), TARGETS.get(problem.name, "-, 5"),
        max(difference(folder / "ours", other) for other in folder.iterdir())]
    return row


def rough(b: Bench) -> None:
    rows = []
    for problem in ROUGH:
        with tempfile.TemporaryDirectory() as folder:
            rows.append(race(b, problem, Path(folder)))
    print_table(["problem", "nodes", "ours, s", "iterations", "0.1.0, s", "hypre, s", "iterations",
                 "its settings", "CHOLMOD, s", "x 0.1.0", "x hypre", "targets", "difference"], rows)


def same_error(b: Bench) -> None:
    """All sides are whole runs that reach the error, with the fewest steps that a search finds."""
    grid = (f"domain.cells={b.cells} {b.cells}", *b.extra)

    @cache
    def reach(case: Path, goal: float, words: tuple[str, ...]) -> tuple[int, float]:
        steps = 1
        while (summary := b.run(case, [*words, f"fine.steps={steps}"]))["error"] > goal:
            second_order = summary["fine"]["scheme"] == "hv" or summary["fine"]["theta"] == 0.5
            excess = (summary["error"] / goal) ** (0.5 if second_order else 1)
            steps = max(steps + 1, round(steps * min(1.05 * excess, 4)))
        return steps, seconds(summary)

    @cache
    def over_hypre(case: Path, goal: float, steps: int) -> float:
        words = [*grid, *CRANK_NICOLSON, f"fine.steps={steps}"]
        settings = best_settings(case, [*words, "time.slices=2", "time.end=0.1"])
        summary = run(hypre(settings), case, [*words, OVER_HYPRE])
        return seconds(summary) if summary["error"] <= 1.1 * goal else math.nan

    def compare(case: Path, goal: float, name: str, *words: str) -> Row:
        steps, ours = reach(case, goal, words)
        peer_steps, direct = reach(case, goal, (*CRANK_NICOLSON, DIRECT))
        peer = over_hypre(case, goal, peer_steps)
        return [case.stem, f"{goal:g}", name, 20 * steps, ours, 20 * peer_steps, peer, direct,
                peer / ours, direct / ours]

    floor = 1e-5 * (1000 / b.cells) ** 2
    print_table(["case", "error", "ours", "steps", "seconds", "Crank-Nicolson steps", "hypre, s",
                 "CHOLMOD, s", "x hypre", "x CHOLMOD"], [
        compare(HEAT, 100 * floor, "fie, dimensional", *SERIAL, BY_AXIS),
        compare(HEAT, 100 * floor, "auto", *AUTO),
        compare(HEAT, floor, "auto", *AUTO),
        compare(TENSOR, floor, "auto", *AUTO)])
