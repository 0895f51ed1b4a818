"""Redraws every plot of the paper, with its data as CSV, and checks the reference table."""
import csv
import math
import os
from dataclasses import astuple, dataclass, replace
from pathlib import Path
from typing import Any, Sequence

from parasplit.drawing import Axes, panels

from . import scaling
from .drawing import save, write_csv
from .factors import draw_factors
from .program import CASES, Summary, ToolError, rank_count, solve

GOAL, ROUND_OFF = 1e-6, 1e-11
LAYOUTS = (CASES / "scaling.layouts").read_text().split()


@dataclass(frozen=True)
class Setting:
    case: str
    cells: int
    scheme: str = "fie"
    splitting: str = "dd"
    slices: int = 20
    steps: int = 20
    strips: int = 2
    overlap: float = 1 / 16

    @property
    def method(self) -> str:
        return "IE-IE" if self.splitting == "none" else \
            f"FIE-{self.scheme.upper()}, {self.splitting}"

    def words(self) -> list[str]:
        return [f"domain.cells={self.cells} {self.cells}", f"time.slices={self.slices}",
                f"fine.scheme={self.scheme}", f"fine.steps={self.steps}", "solver.tolerance=0",
                f"solver.iterations={min(self.slices, 20)}", "solver.splitting_check=off",
                *(f"{section}.{key}={getattr(self, key)}" for section in ("fine", "coarse")
                  for key in ("splitting", "strips", "overlap")), "--verify"]


def methods(base: Setting, *splittings: str) -> list[Setting]:
    return [replace(base, scheme=scheme, splitting=splitting) for splitting in splittings
            for scheme in (["fie"] if splitting == "none" else ["fie", "dr"])]


def iterations_to_goal(summary: Summary) -> float:
    errors = summary["error_vs_fine"]
    return next((k for k, error in enumerate(errors) if error <= GOAL), math.nan)


@dataclass(frozen=True)
class Experiments:
    folder: Path

    def run(self, setting: Setting) -> Summary:
        folder = self.folder / "runs" / "-".join(map(str, astuple(setting)))
        return solve(CASES / f"{setting.case}.ini", setting.words(), folder=folder)

    def error_curves(self, name: str, groups: dict[str, dict[str, Setting]]) -> None:
        """A panel for each group, with a curve for each setting."""
        figure, axes = panels(len(groups), width=5.2)
        rows = []
        for one, (title, curves) in zip(axes, groups.items()):
            for label, setting in curves.items():
                errors = self.run(setting)["error_vs_fine"]
                one.semilogy([error or math.nan for error in errors], "o-", label=label)
                rows += [(title, label, k, error) for k, error in enumerate(errors)]
            one.set(xlabel="iteration", ylabel="distance from the fine solution", title=title,
                    ylim=(1e-14, 1), xticks=range(0, 21, 4))
            one.legend()
        write_csv(self.folder / f"{name}.csv", ["panel", "curve", "iteration", "error"], rows)
        save(figure, self.folder / f"{name}.png")

    def by_method(self, name: str, settings: Sequence[Setting]) -> None:
        title = f"{settings[0].case}.ini, h = 1/{settings[0].cells}"
        self.error_curves(name, {title: {setting.method: setting for setting in settings}})

    def by_steps(self, name: str, base: Setting) -> None:
        self.error_curves(name, {
            setting.method: {f"s = {s}": replace(setting, steps=s) for s in (2, 4, 10, 20, 50)}
            for setting in methods(base, "dd")})

    def count_iterations(self, axes: Axes, name: str, label: str, settings: Sequence[Setting],
                         key: str, values: Sequence[Any]) -> None:
        rows = []
        for setting, marker in zip(settings, "os^vD"):
            counts = [iterations_to_goal(self.run(replace(setting, **{key: value})))
                      for value in values]
            axes.semilogx(values, counts, marker + "-", label=setting.method, fillstyle="none")
            rows += [(setting.method, *point) for point in zip(values, counts)]
        axes.minorticks_off()
        axes.set_xticks(values, [f"{value}" if key == "strips" else f"1/{max(value, 1 / value):g}"
                                 for value in values])
        axes.set(xlabel=label, ylabel=f"iterations to {GOAL:g}", yticks=range(0, 21, 4))
        axes.legend()
        write_csv(self.folder / f"iterations-by-{name}.csv", ["method", key, "iterations"], rows)

    def robustness(self, base: Setting, grids: Sequence[int]) -> None:
        figure, axes = panels(2, 2)
        five = methods(replace(base, cells=100), "none", "dimensional", "dd")
        self.count_iterations(axes[0], "slice", "ΔT", five, "slices", [10, 20, 40, 80, 160, 320])
        self.count_iterations(axes[1], "h", "h", five, "cells", grids)
        self.count_iterations(axes[2], "q", "q, with β = 1/64",
                              methods(replace(base, overlap=1 / 64), "dd"), "strips", [2, 4, 8, 16])
        self.count_iterations(axes[3], "overlap", "β", methods(base, "dd"), "overlap",
                              [1 / 64, 1 / 32, 1 / 16, 1 / 8])
        save(figure, self.folder / "iterations.png")

    def compare_row(self, row: dict[str, str]) -> list[object]:
        setting = Setting("heat", int(row["cells"]), row["fine_scheme"], row["splitting"],
                          int(row["slices"]), int(row["steps"]))
        if setting.splitting == "dd":
            setting = replace(setting, strips=int(row["strips"]), overlap=float(row["overlap"]))
        summary = self.run(setting)
        pairs = zip([summary["fine_error"], *summary["error_vs_fine"]],
                    map(float, [row["fine_error"], *row["error_vs_fine_by_iteration"].split()]))
        deviation = max(abs(ours / theirs - 1) for ours, theirs in pairs if theirs > ROUND_OFF)
        count, expected = iterations_to_goal(summary), int(row["iterations_to_1e-6"])
        return [*astuple(setting)[1:], expected, count, deviation,
                count == expected and deviation <= 0.01]

    def check_reference(self, most_cells: int) -> None:
        with open(CASES / "convergence.tsv") as file:
            rows = [self.compare_row(row) for row in csv.DictReader(file, delimiter="\t")
                    if int(row["cells"]) <= most_cells]
        path = self.folder / "reference.csv"
        write_csv(path, [*list(Setting.__annotations__)[1:], "expected iterations", "iterations",
                         "largest relative deviation", "matched"], rows)
        print(f"{sum(bool(row[-1]) for row in rows)} of {len(rows)} reference rows are matched")
        if not all(row[-1] for row in rows):
            raise ToolError(f"the runs differ from the reference values; see {path}")


def scalability(folder: Path, layouts: Sequence[str], title: str) -> None:
    """With direct solves, as in the paper: the transform basis would make every q equally cheap."""
    case, words = CASES / "scaling.ini", ["solver.linear=direct", "solver.splitting_check=off"]
    scaling.sweep_sequential(folder, case, words)
    for q in (2, 4, 8):
        scaling.sweep(folder / f"q={q}", case, [*words, f"coarse.strips={q}"], layouts)
    scaling.sweep(folder / "unsplit", case, [*words, "coarse.splitting=none"], layouts)
    scaling.report(folder, solve_only=True, title=title)


def reproduce(folder: Path, quick: bool) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    grids = [100, 200] if quick else [100, 200, 400, 1000]
    heat, tensor = Setting("heat", grids[-1]), Setting("tensor", 200 if quick else 1000)
    experiments = Experiments(folder)
    draw_factors(folder, 101 if quick else 301)
    experiments.by_method("error-by-method", methods(heat, "none", "dimensional", "dd"))
    experiments.by_steps("error-by-s", heat)
    experiments.robustness(heat, grids)
    experiments.check_reference(grids[-1])
    experiments.by_method("tensor-error-by-method", methods(tensor, "none", "dd"))
    experiments.by_steps("tensor-error-by-s", tensor)
    cores = len(os.sched_getaffinity(0))
    scalability(folder / "scalability", [one for one in LAYOUTS if rank_count(one) <= cores],
                f"measured on {cores} cores")
