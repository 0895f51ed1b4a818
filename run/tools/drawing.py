"""Matplotlib without a display, and figures that are saved with their data."""
import csv
from pathlib import Path
from typing import Any, Iterable, Sequence

import matplotlib
from matplotlib.figure import Figure

matplotlib.rcParams.update({"axes.grid": True, "grid.alpha": 0.3, "legend.fontsize": "small",
                            "lines.markersize": 4})
COLOURS = {"setup": "0.75", "fine": "C0", "coarse": "C1", "wait": "0.92", "output": "C2"}


def save(figure: Figure, path: Path, **options: Any) -> None:
    figure.savefig(path, dpi=100, **options)
    print(f"wrote {path}", flush=True)


def write_csv(path: Path, header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    with open(path, "w", newline="") as file:
        csv.writer(file, lineterminator="\n").writerows([header, *rows])
