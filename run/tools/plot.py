"""Draws an output folder: snapshots, probes, flows, convergence, and the trace of the ranks. Or
draws a case before it is solved: its grid, materials, boundaries and probes."""
import argparse
import csv
from collections import defaultdict
from pathlib import Path

import parasplit
from matplotlib.patches import Patch
from parasplit.drawing import panels
from parasplit.result import Array
from parasplit.snapshots import Snapshots, animate, draw_snapshots

from .drawing import COLOURS, save
from .preview import preview_case
from .program import Summary, ToolError


def draw_table(t: Array, table: dict[str, Array], quantity: str, path: Path, unknown: str) -> None:
    """Curves over time, or the bars of a steady state; of one unknown, if that is not empty."""
    names = [name for name in table if not unknown or name.startswith(f"{unknown}(")]
    columns = [table[name] for name in names]
    if not names:
        return
    figure, (axes,) = panels(1, width=7, height=4.5)
    if len(t) == 1:
        axes.bar_label(axes.barh(names, [column[0] for column in columns]), fmt="%.5g", padding=2)
        axes.set(xlabel=quantity, xmargin=0.2)
        axes.invert_yaxis()
    else:
        for name, column in zip(names, columns):
            axes.plot(t, column, label=name)
        axes.set(xlabel="t", ylabel=quantity)
        if t[0] == 0 and 1000 * t[1] < t[-1] < 10 * (t[-1] - t[-2]):  # times that grow by factors
            axes.set_xscale("symlog", linthresh=t[1])
            axes.set_xlim(left=0)
        if len(names) <= 12:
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


def draw_unknown(arguments: argparse.Namespace, result: parasplit.Result, target: Path,
                 unknown: str) -> None:
    """The pictures of a named unknown have its name in theirs."""
    ending = unknown and f"-{unknown}"
    if result.arrays:
        snapshots = Snapshots(result, unknown or "u", arguments.section)
        save(draw_snapshots(snapshots), target / f"snapshots{ending}.png")
        if arguments.animate:
            animate(snapshots, path := target / f"animation{ending}.gif")
            print(f"wrote {path}")
    draw_table(result.times, dict(zip(result.probe_names, result.probes.T)), unknown or "u",
               target / f"probes{ending}.png", unknown)
    draw_table(result.times, result.flows, "inflow per time", target / f"flows{ending}.png",
               unknown)


def draw_folder(arguments: argparse.Namespace) -> None:
    folder, target = arguments.folder, arguments.o or arguments.folder
    result = parasplit.open(folder)
    summary = result.summary
    target.mkdir(parents=True, exist_ok=True)
    if not result.arrays:
        if arguments.animate:
            raise ToolError(f"{folder} has no solution.h5 to animate: it was run with every = 0")
        print(f"{folder} has no solution.h5, so there are no snapshots to draw")
    for unknown in summary.get("unknowns", [""]):
        draw_unknown(arguments, result, target, unknown)
    if any(summary["increments"]):
        draw_convergence(summary, target / "convergence.png")
    if (folder / "trace.csv").exists():
        draw_trace(folder / "trace.csv", target / "trace.png")


def main() -> None:
    parser = argparse.ArgumentParser(prog="parasplit-plot", description=__doc__)
    parser.add_argument("folder", type=Path, metavar="FOLDER|CASE",
                        help="the output folder of a finished run, or a case file")
    parser.add_argument("words", nargs="*", metavar="KEY=VALUE", help="overrides for a case")
    parser.add_argument("-o", type=Path, metavar="DIR",
                        help="where pictures go (default: that folder, or the current one)")
    parser.add_argument("--animate", action="store_true", help="also write animation.gif")
    parser.add_argument("--section", type=float, nargs=3, metavar=("X", "Y", "Z"),
                        help="the point that 3D sections go through (default: the largest |u|; "
                             "for a case, the first probe or the middle cell)")
    arguments = parser.parse_args()
    if arguments.folder.is_file():
        target = arguments.o or Path()
        target.mkdir(parents=True, exist_ok=True)
        preview_case(arguments.folder, arguments.words, arguments.section,
                     target / f"{arguments.folder.stem}.preview.png")
    elif arguments.words:
        parser.error(f"{arguments.folder} is no case file, so it takes no overrides")
    else:
        draw_folder(arguments)
