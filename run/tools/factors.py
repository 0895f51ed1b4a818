"""The paper's figures of the convergence factor K, for two equal terms."""
from pathlib import Path
from typing import Any

import numpy as np
from parasplit.drawing import Axes, panels

from .drawing import save, write_csv
from .program import output_of, program

REGIONS = {"near": (-1, 20), "far": (-2.5e7, 1e7)}


def factors(scheme: str, steps: int, *grid: str) -> Any:
    """Rows of real part, imaginary part and K."""
    table = output_of([program(), "factor", "--fine", scheme, "--steps", str(steps), *grid])
    return np.loadtxt(table.splitlines(), delimiter=",", skiprows=1)


def draw_real_axis(axes: Axes, scheme: str, path: Path) -> None:
    rows = []
    for steps in (2, 4, 10, 20, 50, 1000):
        z, _, k = factors(scheme, steps, "--real", "-1e-3:-1e8:441", "--log").T
        axes.semilogx(-z, k, label=f"s = {steps}")
        rows += [(steps, *point) for point in zip(z, k)]
    axes.invert_xaxis()
    axes.set(xlabel="-z", ylabel="K", title=f"FIE-{scheme.upper()}")
    axes.legend()
    write_csv(path, ["s", "z", "K"], rows)


def draw_region(axes: Axes, scheme: str, left: float, top: float, count: int, path: Path) -> Any:
    grid = ["--real", f"{left}:{left / 1e4}:{count}", "--imag", f"{-top}:{top}:{count}"]
    many, few = (factors(scheme, steps, *grid) for steps in (1000, 20))
    x, y, k = many.T.reshape(3, count, count)
    filled = axes.contourf(x, y, k, levels=np.linspace(0, 1, 11), cmap="Blues_r")
    if few[:, 2].min() < 1 < few[:, 2].max():
        axes.contour(x, y, few[:, 2].reshape(count, count), [1], colors="green", linestyles="--")
    axes.grid(False)
    axes.set_facecolor("salmon")
    axes.set(xlabel="Re z", ylabel="Im z", title="red: K > 1 for s = 1000; dashed: s = 20")
    write_csv(path, ["real", "imag", "K for s = 1000", "K for s = 20"],
              np.column_stack([many, few[:, 2]]).tolist())
    return filled


def draw_factors(folder: Path, count: int) -> None:
    for scheme in ("fie", "dr"):
        name = f"factor-fie-{scheme}"
        figure, axes = panels(3)
        draw_real_axis(axes[0], scheme, folder / f"{name}-real.csv")
        for one, (region, extent) in zip(axes[1:], REGIONS.items()):
            filled = draw_region(one, scheme, *extent, count, folder / f"{name}-{region}.csv")
        figure.colorbar(filled, ax=axes[2], label="K")
        save(figure, folder / f"{name}.png")
