"""Matplotlib without a display, and figures that are saved with their data."""
import csv
from pathlib import Path
from typing import Any, Iterable, Sequence

import matplotlib
from matplotlib.figure import Figure

matplotlib.rcParams.update({"axes.grid": True, "grid.alpha": 0.3, "legend.fontsize": "small",
                            "lines.markersize": 4})
Axes = Any
COLOURS = {"setup": "0.75", "fine": "C0", "coarse": "C1", "wait": "0.92", "output": "C2"}


def panels(columns: int, rows: int = 1, width: float = 4.6,
           height: float = 3.6) -> tuple[Figure, list[Axes]]:
    figure = Figure(figsize=(width * columns, height * rows), layout="constrained")
    return figure, [figure.add_subplot(rows, columns, n + 1) for n in range(rows * columns)]


def aspect(height_over_width: float) -> str:
    """True to scale, unless that leaves too thin a picture."""
    return "equal" if 0.15 < height_over_width < 4 else "auto"


def scale_for(lines: Any) -> str:
    """Around a well, everything happens in the first few cells."""
    return "log" if 0 < 300 * lines[0] < lines[-1] and lines[1] < 2 * lines[0] else "linear"


def save(figure: Figure, path: Path, **options: Any) -> None:
    figure.savefig(path, dpi=100, **options)
    print(f"wrote {path}", flush=True)


def write_csv(path: Path, header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    with open(path, "w", newline="") as file:
        csv.writer(file, lineterminator="\n").writerows([header, *rows])
