"""What all pictures share. It changes none of Matplotlib's settings."""
from typing import Any, Optional

from matplotlib.figure import Figure

Axes = Any


def panels(columns: int, rows: int = 1, width: float = 4.6, height: float = 3.6,
           figure: Optional[Figure] = None) -> tuple[Figure, list[Axes]]:
    figure = figure or Figure()
    figure.set_size_inches(width * columns, height * rows)
    figure.set_layout_engine("constrained")
    return figure, [figure.add_subplot(rows, columns, n + 1) for n in range(rows * columns)]


def aspect(height_over_width: float) -> str:
    """True to scale, unless that leaves too thin a picture."""
    return "equal" if 0.15 < height_over_width < 4 else "auto"


def scale_for(lines: Any) -> str:
    """Around a well, everything happens in the first few cells."""
    return "log" if 0 < 300 * lines[0] < lines[-1] and lines[1] < 2 * lines[0] else "linear"
