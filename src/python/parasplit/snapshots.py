"""Pictures of snapshots: curves in 1D, maps in 2D, and three sections in 3D."""
import math
import re
from pathlib import Path
from typing import TYPE_CHECKING, Any, Optional, Sequence

import numpy as np
from matplotlib.animation import PillowWriter
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from .drawing import Axes, aspect, panels, scale_for

if TYPE_CHECKING:
    from .result import Result

MOST_PIXELS = 800


class Snapshots:
    """Of one unknown. It reads only the values that it draws."""

    def __init__(self, result: "Result", unknown: str, section: Optional[Sequence[float]]) -> None:
        self.unknown, self.t = unknown, result.t
        self.u = result.arrays[unknown] if unknown in result.arrays else result[unknown]
        self.names = "xyz"[:self.u.ndim - 1]
        self.axes = {name: result[name] for name in self.names}
        self.is_round = bool(re.search(r"^geometry = (cyl|sph)", result.case, re.M | re.I))
        self.is_graded = not all(np.allclose(np.diff(lines), np.diff(lines)[:1], rtol=1e-3, atol=0)
                                 for lines in self.axes.values())
        self.views = ["xy", "xz", "yz"] if len(self.names) == 3 else [self.names]
        self.through = self.crossing(section) if len(self.names) == 3 else {}

    def crossing(self, section: Optional[Sequence[float]]) -> dict[str, int]:
        """Sections meet at the given point, or else where the last snapshot is largest."""
        if section:
            return {name: int(np.abs(self.axes[name] - at).argmin())
                    for name, at in zip("xyz", section)}
        k = int(np.argmax([np.nan_to_num(np.abs(self.u[-1, k])).max()
                           for k in range(len(self.axes["z"]))]))
        j, i = divmod(int(np.nan_to_num(np.abs(self.u[-1, k])).argmax()), len(self.axes["x"]))
        return {"x": i, "y": j, "z": k}

    def thinned(self, name: str) -> slice:
        return slice(None, None, 1 if len(self.names) == 1 else
                     math.ceil(len(self.axes[name]) / MOST_PIXELS))

    def values(self, snapshot: int, view: str) -> Any:
        return self.u[(snapshot, *(self.thinned(name) if name in view else self.through[name]
                                   for name in reversed(self.names)))]

    def limits(self, snapshots: Sequence[int]) -> tuple[float, float]:
        shown = np.concatenate([self.values(n, view).ravel()
                                for n in snapshots for view in self.views])
        shown = shown[np.isfinite(shown)]
        low, high = (float(shown.min()), float(shown.max())) if shown.size else (0.0, 0.0)
        return (low, high) if high - low > 1e-12 * abs(high) else (low - 0.5, high + 0.5)

    def shape(self, view: str) -> float:
        """Height over width."""
        width = 2 * self.axes["x"][-1] if self.is_round else np.ptp(self.axes[view[0]])
        return float(np.ptp(self.axes[view[1]]) / width)

    def draw(self, axes: Axes, snapshot: int, view: str, limits: tuple[float, float]) -> Any:
        title = f"t = {self.t[snapshot]:.6g}" if len(self.t) > 1 else "steady"
        across = "radius x" if self.is_round else view[0]
        if len(view) == 1:
            x, margin = self.axes["x"], (limits[1] - limits[0]) / 20
            axes.set(xlabel=across, ylabel=self.unknown, xscale=scale_for(x),
                     ylim=(limits[0] - margin, limits[1] + margin))
            return axes.plot(x, self.values(snapshot, view), label=title)
        cuts = [f", {name} = {self.axes[name][index]:.3g}"
                for name, index in self.through.items() if name not in view]
        axes.grid(False)
        axes.set(xlabel=across, ylabel=view[1], title=title + "".join(cuts),
                 aspect=aspect(self.shape(view)))
        axes.locator_params(nbins=5)
        x, y = (self.axes[name][self.thinned(name)] for name in view)
        if self.is_round:  # a section through the whole body
            self.draw_map(axes, -x, y, self.values(snapshot, view), limits)
        return self.draw_map(axes, x, y, self.values(snapshot, view), limits)

    def draw_map(self, axes: Axes, x: Any, y: Any, values: Any, limits: tuple[float, float]) -> Any:
        """A pixel for each node would reach far beyond the body where cells are wide."""
        if self.is_graded or self.is_round:
            return axes.contourf(x, y, np.clip(values, *limits), np.linspace(*limits, 41),
                                 cmap="inferno", corner_mask=False)
        return axes.pcolormesh(x, y, values, vmin=limits[0], vmax=limits[1], cmap="inferno",
                               shading="nearest")


def fill(figure: Figure, axes: list[Axes], solution: Snapshots, snapshots: Sequence[int],
         limits: tuple[float, float]) -> None:
    if len(solution.names) == 1:
        for snapshot in snapshots:
            solution.draw(axes[0], snapshot, "x", limits)
        axes[0].legend(loc="upper right")
        return
    shown = [(snapshot, view) for snapshot in snapshots for view in solution.views]
    maps = [solution.draw(one, *what, limits) for one, what in zip(axes, shown)]
    figure.colorbar(maps[0], ax=axes, label=solution.unknown, shrink=0.8, ticks=MaxNLocator(6))


def panels_for(solution: Snapshots, count: int,
               figure: Optional[Figure] = None) -> tuple[Figure, list[Axes]]:
    if len(solution.names) == 1:
        return panels(1, width=7, height=4.5, figure=figure)
    height = 0.9 + 2.9 * min(max(solution.shape("xy"), 0.4), 1.5)
    columns, rows = (3, count) if len(solution.names) == 3 else (count, 1)
    return panels(columns, rows, 3.9, height, figure)


def draw_snapshots(solution: Snapshots, figure: Optional[Figure] = None) -> Figure:
    last = len(solution.t) - 1
    fractions = {1: (0, 0.1, 0.25, 0.5, 0.75, 1), 2: (0.15, 0.4, 1), 3: (0.15, 1)}
    snapshots = sorted({math.ceil(last * part) for part in fractions[len(solution.names)]})
    figure, axes = panels_for(solution, len(snapshots), figure)
    fill(figure, axes, solution, snapshots, solution.limits(snapshots))
    return figure


def animate(solution: Snapshots, path: Path) -> None:
    count = len(solution.t)
    snapshots = np.unique(np.linspace(0, count - 1, min(count, 120)).round().astype(int)).tolist()
    limits = solution.limits(snapshots)
    figure, axes = panels_for(solution, 1)
    writer = PillowWriter(fps=8)
    with writer.saving(figure, str(path), dpi=90):
        for snapshot in snapshots:
            figure.clear()
            axes = list(np.ravel(figure.subplots(1, len(axes))))
            fill(figure, axes, solution, [snapshot], limits)
            writer.grab_frame()
