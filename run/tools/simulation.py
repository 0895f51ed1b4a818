"""Scaling on a cluster that SimGrid simulates. Needs the source tree, and libsimgrid-dev."""
import os
import re
import shlex
import shutil
from pathlib import Path
from typing import Sequence

from . import paper, scaling
from .drawing import write_csv
from .program import (CASES, HOME, Summary, ToolError, both, output_of, print_table, program,
                      rank_count, solve, solve_seconds)

HEAT, TENSOR = CASES / "heat.ini", CASES / "tensor.ini"
TITLE = "simulated, without set-up and output"
REPEATS = 2


def fastest(folder: Path, case: Path, words: Sequence[str], layout: str) -> Summary:
    """All ranks wait for any that the real computer disturbs, so the best of a few counts."""
    return min((solve(case, [*words, "solver.splitting_check=off"], layout,
                      folder=folder / f"{layout}-{n}") for n in range(REPEATS)), key=solve_seconds)


def tabulate(folder: Path, header: Sequence[str], rows: Sequence[Sequence[object]]) -> None:
    print(f"{folder.name} ({TITLE})")
    print_table(header, rows)
    write_csv(folder.with_suffix(".csv"), header, rows)


def predicted_seconds(case: Path, words: Sequence[str], layout: str) -> float:
    plan = output_of([*shlex.split(os.environ["PARASPLIT_LAUNCHER"]), "1", program(), "check",
                      str(case), *words, "--ranks", layout, "--cores", str(rank_count(layout))])
    return float(re.findall(r"time +about (\S+) s", plan)[0])


def pipeline(folder: Path) -> None:
    """One slice for each group. T_F and T_G are those of the last group, in the same run."""
    def row(name: str, case: Path, layout: str, cells: int, steps: int,
            *words: str) -> list[object]:
        slices, iterations = int(layout.split("x")[0]), 4
        words = (*words, f"domain.cells={cells}x{cells}", f"fine.steps={steps}",
                 f"time.slices={slices}", "solver.tolerance=0", f"solver.iterations={iterations}")
        summary = fastest(folder / f"{name}-{cells}", case, words, layout)
        fine = summary["seconds"]["fine"] / iterations
        coarse = summary["seconds"]["coarse"] / (iterations + 1)
        bound = slices * coarse + iterations * (fine + coarse)
        seconds, model = solve_seconds(summary), predicted_seconds(case, words, layout)
        return [name, cells, steps, layout, seconds, seconds / bound, model / seconds]

    tabulate(folder, ["case", "cells", "steps", "ranks", "seconds", "over bound",
                      "model over simulated"], [
        row("heat-dd", HEAT, "32x1", 256, 1000),
        row("heat-dimensional", HEAT, "32x1", 256, 1000, *both("splitting", "dimensional")),
        row("heat-dd", HEAT, "256x1", 64, 5000),
        row("tensor-dd", TENSOR, "32x1", 192, 50),
        row("heat-dd", HEAT, "16x2", 512, 200),
        row("tensor-dd", TENSOR, "16x2", 192, 50)])


def coarse_strips(folder: Path) -> None:
    """The sweep alone: no iterations."""
    def seconds(case: Path, q: int) -> float:
        words = ["domain.cells=1024x512", "time.slices=8", "solver.iterations=0",
                 "solver.tolerance=0", *both("strips", q), *both("overlap", "1/128"),
                 "fine.splitting=dimensional", "fine.scheme=hv"]
        return float(fastest(folder / case.stem, case, words, f"1x{q}")["seconds"]["coarse"])

    tabulate(folder, ["coarse strips and strip ranks", "heat, ms", "tensor, ms"],
             [[q, 1e3 * seconds(HEAT, q), 1e3 * seconds(TENSOR, q)] for q in (1, 2, 4, 8, 16)])


def weak(folder: Path) -> None:
    """Simulated ranks evict each other's data from the one real cache. So that the run on one rank
    has no advantage, each rank's part is too large for it."""
    def seconds(splitting: str, ranks: int) -> float:
        words = [f"domain.cells={2500 * ranks}x2000", f"domain.x=0.0,{ranks}", "time.slices=1",
                 "time.end=0.025", "fine.steps=30", f"fine.strips={2 * ranks}",
                 f"fine.overlap={1 / 100 / ranks}", f"fine.splitting={splitting}",
                 "solver.method=serial"]
        return float(fastest(folder / splitting, HEAT, words, f"1x{ranks}")["seconds"]["fine"])

    times = {ranks: (seconds("dd", ranks), seconds("dimensional", ranks))
             for ranks in (1, 2, 4, 8, 16, 32)}
    tabulate(folder, ["strip ranks", "dd, s", "efficiency", "dimensional, s", "efficiency"],
             [[ranks, dd, times[1][0] / dd, by_axis, times[1][1] / by_axis]
              for ranks, (dd, by_axis) in times.items()])


def crossover(folder: Path) -> None:
    """129 x 129 nodes and 16,384 steps of the scheme that `auto` takes, by space alone and with
    time: with the fitted coarse propagator, and with the paper's."""
    common = ["domain.cells=128x128", "fine.scheme=auto", "fine.splitting=auto",
              "coarse.scheme=auto", "coarse.splitting=auto", "coarse.steps=", "solver.iterations="]

    def cut(method: str, slices: int, *words: str) -> list[str]:
        return [*common, f"solver.method={method}", f"time.slices={slices}",
                f"fine.steps={16384 // slices}", *words]

    strips = [f"1x{2**n}" for n in range(5)]
    scaling.sweep(folder / "space-alone", HEAT, cut("serial", 1), strips)
    for layout in (f"{2**n}x1" for n in range(1, 9)):
        scaling.sweep(folder / "resolvent", HEAT, cut("parareal", 256), [layout])
        scaling.sweep(folder / "implicit-euler", HEAT, cut("parareal", 256, "coarse.scheme=fie"),
                      [layout])
    scaling.report(folder, solve_only=True, title=TITLE)
    print_table(["ranks", "space alone by the cost model, s"],
                [[layout, predicted_seconds(HEAT, cut("serial", 1), layout)] for layout in strips])


def scalability(folder: Path) -> None:
    paper.scalability(folder, paper.LAYOUTS, TITLE)


PARTS = {part.__name__: part for part in (pipeline, coarse_strips, weak, crossover, scalability)}


def simulate(folder: Path, parts: Sequence[str]) -> None:
    if not (HOME.parent / "Makefile").exists() or not shutil.which("smpicc"):
        raise ToolError("simulating needs parasplit's source tree, and SimGrid (libsimgrid-dev)")
    output_of(["make", "-C", str(HOME.parent), f"-j{os.cpu_count()}", "BUILD=build/simulated",
               "MPICC=smpicc", "HDF5=0", "HYPRE=0", "build/simulated/parasplit"])
    os.environ["PARASPLIT"] = str(HOME.parent / "build/simulated/parasplit")
    os.environ["PARASPLIT_LAUNCHER"] = shlex.quote(str(HOME / "simulation/launch"))
    for name in parts:
        PARTS[name](folder / name)
