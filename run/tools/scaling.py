"""Tables and plots of a scaling sweep, which is run here or collected from SLURM jobs."""
import argparse
from dataclasses import dataclass
from pathlib import Path
from typing import Sequence

from parasplit.drawing import panels
from parasplit.result import read_summary

from .drawing import COLOURS, save, write_csv
from .program import Summary, ToolError, print_table, solve, solve_seconds

ACTIVITIES = ("setup", "fine", "coarse", "wait", "output")


@dataclass(frozen=True)
class Run:
    series: str
    summary: Summary
    seconds: float

    @property
    def layout(self) -> str:
        return "{time}x{strip}".format(**self.summary["ranks"])

    @property
    def cores(self) -> int:
        ranks = self.summary["ranks"]
        return int(ranks["time"] * ranks["strip"] * self.summary["threads"])


def sweep(folder: Path, case: Path, words: Sequence[str], layouts: Sequence[str],
          threads: int = 1) -> None:
    for layout in layouts:
        groups, strips = layout.split("x")
        solve(case, [f"constants.time_ranks={groups}", f"constants.strip_ranks={strips}", *words],
              layout, threads, folder / layout)


def sweep_sequential(folder: Path, case: Path, words: Sequence[str]) -> None:
    sweep(folder / "sequential", case, [*words, "solver.method=serial"], ["1x1"])


def collect(folder: Path, solve_only: bool) -> list[Run]:
    """A run's series is the folder that its own folder is in."""
    runs = []
    for path in folder.glob("*/**/summary.json"):
        summary = read_summary(path.parent)
        series = "/".join(path.relative_to(folder).parts[:-2]) or "sweep"
        runs.append(Run(series, summary,
                        solve_seconds(summary) if solve_only else summary["seconds"]["total"]))
    for lock in folder.glob("*/**/.lock"):
        if not lock.with_name("summary.json").exists():
            print(f"{lock.parent} is not finished, and is left out")
    if not any(run.cores == 1 for run in runs):
        raise ToolError(f"{folder} holds no finished run on one core to compare with")
    return sorted(runs, key=lambda run: (run.series, run.cores, run.layout))


def draw_curves(runs: Sequence[Run], speed_ups: Sequence[float], title: str, path: Path) -> None:
    """A line joins the fastest layouts for each number of cores."""
    figure, axes = panels(3)
    for series in dict.fromkeys(run.series for run in runs):
        points = sorted((run.cores, run.seconds, gain, gain / run.cores)
                        for run, gain in zip(runs, speed_ups) if run.series == series)
        fastest = {point[0]: point for point in reversed(points)}
        for column, one in enumerate(axes, 1):
            line, = one.plot(list(fastest), [point[column] for point in fastest.values()],
                             label=series)
            one.plot([point[0] for point in points], [point[column] for point in points], "o",
                     color=line.get_color())
    for one, name in zip(axes, ("seconds", "speed-up", "efficiency")):
        one.set_xscale("log", base=2)
        one.set(xlabel="cores", ylabel=name, yscale="linear" if name == "efficiency" else "log")
    axes[2].set_ylim(bottom=0)
    axes[0].legend()
    figure.suptitle(title)
    save(figure, path)


def draw_split(runs: Sequence[Run], title: str, path: Path) -> None:
    figure, (axes,) = panels(1, width=8, height=1.5 + 0.22 * len(runs))
    totals = [sum(run.summary["seconds"][name] for name in ACTIVITIES) for run in runs]
    left = [0.0] * len(runs)
    for name in ACTIVITIES:
        shares = [run.summary["seconds"][name] / total for run, total in zip(runs, totals)]
        axes.barh(range(len(runs)), shares, left=left, color=COLOURS[name], label=name)
        left = [before + share for before, share in zip(left, shares)]
    axes.set_yticks(range(len(runs)), [f"{run.series} {run.layout}" for run in runs])
    axes.set(xlabel="share of the time; each activity is its largest over the ranks", title=title)
    axes.invert_yaxis()
    axes.grid(False)
    axes.legend(loc="upper left", bbox_to_anchor=(1, 1))
    save(figure, path)


def report(folder: Path, weak: bool = False, solve_only: bool = False, title: str = "") -> None:
    runs = collect(folder, solve_only)
    sequential = min(run.seconds for run in runs if run.cores == 1)
    speed_ups = [sequential / run.seconds * (run.cores / run.summary["threads"] if weak else 1)
                 for run in runs]
    header = ["series", "ranks", "cores", "method", "iterations", "seconds", "speed-up",
              "efficiency", *ACTIVITIES]
    rows = [[run.series, run.layout, run.cores, run.summary["method"], run.summary["iterations"],
             run.seconds, gain, gain / run.cores, *map(run.summary["seconds"].get, ACTIVITIES)]
            for run, gain in zip(runs, speed_ups)]
    print_table(header, rows)
    write_csv(folder / "scaling.csv", header, rows)
    draw_curves(runs, speed_ups, title, folder / "scaling.png")
    draw_split(runs, title, folder / "split.png")


def study(arguments: argparse.Namespace) -> None:
    if arguments.run:
        case, *words = arguments.run
        sweep_sequential(arguments.folder, Path(case), words)
        sweep(arguments.folder, Path(case), words, arguments.ranks, arguments.threads)
    report(arguments.folder, arguments.weak, arguments.solve_only)
