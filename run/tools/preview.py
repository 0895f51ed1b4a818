"""A picture of a case before any solve: its grid, materials, fields, boundaries and points."""
import json
import tempfile
from pathlib import Path
from typing import Any, Optional, Sequence

import numpy as np
from matplotlib import colormaps
from matplotlib.collections import LineCollection
from matplotlib.colors import ListedColormap, LogNorm, Normalize
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from parasplit.drawing import Axes, aspect, panels, scale_for

from .drawing import save
from .program import ToolError, output_of, program

MOST_MATERIALS, MOST_GRID_LINES, MOST_LABELS = 9, 300, 30
COLOURS = ["C0", "C3", "C2", "C1", "C4", "C9", "C6", "C8", "C5"]
MARKS = {"probes": ("o", "probe"), "sources": ("*", "point source")}


class Preview:
    """A 1D case is drawn as a band of one cell."""

    def __init__(self, data: dict[str, Any]) -> None:
        self.data, self.dims = data, len(data["lines"])
        self.lines = [np.array(one) for one in (*data["lines"], [0, 1], [0, 1])][:3]
        self.views = [(0, 1), (0, 2), (1, 2)][:len(data["materials"])]
        self.runs = [np.array(cut) for cut in data["materials"]]
        pairs = np.concatenate(self.runs)[:, 1:]
        self.materials = np.unique(pairs[pairs[:, 0] > 0], axis=0)
        self.facets = np.array(data["facets"], dtype=int).reshape(-1, 5)

    def cells(self, cut: int, values: Any) -> Any:
        """One value for each run of the cut, as an array of its cells."""
        across, runs = self.views[cut][0], self.runs[cut]
        return np.repeat(np.where(runs[:, 1] > 0, values, np.nan),
                         runs[:, 0].astype(int)).reshape(-1, len(self.lines[across]) - 1)

    def segments(self, owner: int, view: tuple[int, int]) -> Any:
        normal = 3 - sum(view)
        _, face, *cell = self.facets[(self.facets[:, 0] == owner)
                                     & (self.facets[:, 1] // 2 != normal)
                                     & (self.facets[:, 2 + normal]
                                        == self.data["through"][normal])].T
        return np.array([[self.lines[axis][cell[axis] + np.where(face // 2 == axis, face % 2, end)]
                          for axis in view] for end in (0, 1)]).transpose(2, 0, 1)


def draw_materials(figure: Figure, all_axes: list[Axes], preview: Preview) -> list[Any]:
    """A few get a colour each. Many are shown by their diffusion."""
    few = len(preview.materials) <= MOST_MATERIALS
    colours = ListedColormap(colormaps["Pastel1"].colors[:len(preview.materials)])
    for cut, (axes, view) in enumerate(zip(all_axes, preview.views)):
        values = preview.runs[cut][:, 1]
        if few:
            matches = preview.runs[cut][:, None, 1:] == preview.materials
            values = matches.all(axis=2).argmax(axis=1)
            style = {"cmap": colours, "vmin": -0.5, "vmax": len(preview.materials) - 0.5}
        else:
            least, most = preview.materials[:, 0].min(), 1.01 * preview.materials[:, 0].max()
            norm = LogNorm if most > 10 * least else Normalize
            style = {"cmap": "bone_r", "norm": norm(least, most)}
        mesh = axes.pcolormesh(*(preview.lines[axis] for axis in view),
                               preview.cells(cut, values), **style)
    if not few:
        figure.colorbar(mesh, ax=all_axes, label="diffusion", location="bottom", shrink=0.4)
        return []
    return [Patch(color=colours(n), label=f"diffusion {diffusion:.4g}, capacity {capacity:.4g}")
            for n, (diffusion, capacity) in enumerate(preview.materials)]


def boundary_style(preview: Preview, number: int) -> dict[str, Any]:
    acting = [one["type"] != "insulated" and one["area"] > 0 for one in preview.data["boundaries"]]
    if not acting[number]:
        return {"color": "0.35", "linewidth": 1.5}
    return {"color": COLOURS[sum(acting[:number]) % len(COLOURS)], "linewidth": 3.5}


def draw_points(axes: Axes, preview: Preview, view: tuple[int, int]) -> None:
    """In 3D they are projected onto each cut."""
    named = {"probes": {str(n): at for n, at in enumerate(preview.data["probes"], 1)},
             "sources": {name.partition(".")[2]: at
                         for name, at in preview.data["sources"].items()}}
    for kind, points in named.items():
        places = np.array([[(*at, 0.5)[axis] for axis in view] for at in points.values()])
        axes.plot(*places.reshape(-1, 2).T, "k" + MARKS[kind][0], markersize=6, clip_on=False,
                  in_layout=False)
        for name, place in zip(points if len(points) <= MOST_LABELS else [], places):
            axes.annotate(name, place, xytext=(4, 4 if kind == "probes" else -12),
                          textcoords="offset points")


def draw_cut(axes: Axes, preview: Preview, view: tuple[int, int]) -> None:
    across, up = (preview.lines[axis] for axis in view)
    normal = 3 - sum(view)
    if max(len(across), len(up)) <= MOST_GRID_LINES:
        axes.vlines(across, up[0], up[-1], color="0.4", linewidth=0.2)
        axes.hlines(up, across[0], across[-1], color="0.4", linewidth=0.2)
    for number in range(len(preview.data["boundaries"])):
        axes.add_collection(LineCollection(preview.segments(number, view), clip_on=False, zorder=3,
                                           in_layout=False, **boundary_style(preview, number)))
    draw_points(axes, preview, view)
    axes.grid(False)
    axes.spines[:].set_visible(False)
    axes.set(xlabel="xyz"[view[0]])
    if preview.dims == 1:
        axes.set(yticks=[], xscale=scale_for(across))
    else:
        axes.set(ylabel="xyz"[view[1]], aspect=aspect(np.ptp(up) / np.ptp(across)))
    if preview.dims == 3:
        cell = preview.data["through"][normal]
        axes.set_title(f"{'xyz'[normal]} = {preview.lines[normal][cell:cell + 2].mean():.4g}")


def draw_field(figure: Figure, axes: Axes, preview: Preview, name: str) -> None:
    """In the first cut. Missing values stay blank."""
    across, up = (np.append(lines[:-1:step], lines[-1])
                  for lines, step in zip(preview.lines, preview.data["field_steps"]))
    values = np.array(preview.data["fields"][name], dtype=float).reshape(len(up) - 1, -1)
    figure.colorbar(axes.pcolormesh(across, up, values), ax=axes, label=f"field {name}",
                    location="bottom", shrink=0.6)
    draw_cut(axes, preview, preview.views[0])


def draw(preview: Preview, path: Path) -> None:
    cuts, fields = len(preview.views), list(reversed(preview.data["fields"]))
    figure, all_axes = panels(cuts + len(fields), width=4.5 if preview.dims == 3 else 6,
                              height=2.5 if preview.dims == 1 else 5)
    handles = draw_materials(figure, all_axes[:cuts], preview)
    for axes, name in zip(all_axes[cuts:], fields):
        draw_field(figure, axes, preview, name)
    for axes, view in zip(all_axes, preview.views):
        draw_cut(axes, preview, view)
    handles += [Line2D([], [], label=f"{one['name']}: {one['type']}, area {one['area']:.4g}",
                       **boundary_style(preview, number))
                for number, one in enumerate(preview.data["boundaries"]) if one["area"] > 0]
    handles += [Line2D([], [], color="k", marker=mark, linestyle="", label=label)
                for kind, (mark, label) in MARKS.items() if preview.data[kind]]
    figure.legend(handles=handles, loc="center left", bbox_to_anchor=(1, 0.5), frameon=False,
                  title=" x ".join(str(len(one) - 1) for one in preview.data["lines"]) + " cells")
    save(figure, path, bbox_inches="tight")


def preview_case(case: Path, words: Sequence[str], section: Optional[Sequence[float]],
                 path: Path) -> None:
    """A case with a fault is drawn as far as it can be, since the picture may show the cause."""
    where = [f"--section={','.join(map(str, section))}"] if section else []
    fault = None
    with tempfile.TemporaryDirectory() as scratch:
        data = Path(scratch, "preview.json")
        try:
            output_of([program(), "check", str(case), *words, "--preview", str(data), *where],
                      warn=True)
        except ToolError as error:
            fault = error
        if data.exists():
            draw(Preview(json.loads(data.read_text())), path)
    if fault:
        raise fault
