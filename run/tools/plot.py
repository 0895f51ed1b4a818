"""Draws an output folder: snapshots, probes, convergence, and the trace of the ranks."""
import argparse
import csv
from collections import defaultdict
from pathlib import Path

import h5py
import numpy as np
from matplotlib.patches import Patch

from .drawing import COLOURS, panels, save
from .fields import Solution, animate, draw_snapshots
from .program import Summary, ToolError, read_summary


def draw_probes(table: Path, path: Path) -> None:
    names = table.read_text().split("\n", 1)[0].split(",")
    values = np.loadtxt(table, delimiter=",", skiprows=1, ndmin=2)
    figure, (axes,) = panels(1, width=7, height=4.5)
    for column, name in enumerate(names[1:], 1):
        axes.plot(values[:, 0], values[:, column], label=name)
    axes.set(xlabel="t", ylabel="u")
    if len(names) <= 13:
        axes.legend()
    save(figure, path)


def draw_convergence(summary: Summary, path: Path) -> None:
    figure, (axes,) = panels(1, width=7, height=4.5)
    for key, first, label in (("increments", 1, "largest change"),
                              ("error_vs_fine", 0, "distance from the fine solution")):
        points = [(k, value) for k, value in enumerate(summary.get(key, []), first) if value]
        if points:
            axes.semilogy(*zip(*points), "o-", label=label)
    axes.set(xlabel="iteration", title=summary["method"])
    axes.xaxis.get_major_locator().set_params(integer=True)
    axes.legend()
    save(figure, path)


def draw_trace(table: Path, path: Path) -> None:
    spans: dict[tuple[int, str], list[tuple[float, float]]] = defaultdict(list)
    with open(table) as file:
        for row in csv.DictReader(file):
            begin, end = float(row["begin"]), float(row["end"])
            spans[int(row["rank"]), row["activity"]].append((begin, end - begin))
    figure, (axes,) = panels(1, width=9, height=4.5)
    for (rank, activity), bars in spans.items():
        axes.broken_barh(bars, (rank - 0.45, 0.9), color=COLOURS[activity], linewidth=0)
    axes.set(xlabel="seconds", ylabel="rank (0 holds the last slices)")
    axes.grid(False)
    axes.yaxis.get_major_locator().set_params(integer=True)
    axes.legend(handles=[Patch(color=colour, label=name) for name, colour in COLOURS.items()],
                loc="upper left", bbox_to_anchor=(1, 1))
    save(figure, path)


def main() -> None:
    parser = argparse.ArgumentParser(prog="parasplit-plot", description=__doc__)
    parser.add_argument("folder", type=Path, help="the output folder of a finished run")
    parser.add_argument("-o", type=Path, metavar="DIR", help="where pictures go (default: there)")
    parser.add_argument("--animate", action="store_true", help="also write animation.gif")
    parser.add_argument("--section", type=float, nargs=3, metavar=("X", "Y", "Z"),
                        help="the point that 3D sections go through (default: the largest |u|)")
    arguments = parser.parse_args()
    folder, target = arguments.folder, arguments.o or arguments.folder
    summary = read_summary(folder)
    target.mkdir(parents=True, exist_ok=True)
    if (folder / "solution.h5").exists():
        with h5py.File(folder / "solution.h5") as file:
            solution = Solution(file, arguments.section)
            draw_snapshots(solution, target / "snapshots.png")
            if arguments.animate:
                animate(solution, target / "animation.gif")
    elif arguments.animate:
        raise ToolError(f"{folder} has no solution.h5 to animate: it was run with every = 0")
    else:
        print(f"{folder} has no solution.h5, so there are no snapshots to draw")
    if (folder / "probes.csv").exists():
        draw_probes(folder / "probes.csv", target / "probes.png")
    if any(summary["increments"]):
        draw_convergence(summary, target / "convergence.png")
    if (folder / "trace.csv").exists():
        draw_trace(folder / "trace.csv", target / "trace.png")
