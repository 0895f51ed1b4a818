"""Draws the README's gallery, from the cases that it links to."""
import argparse

import parasplit
from matplotlib.figure import Figure
from parasplit.snapshots import Snapshots

from .drawing import save
from .program import CASES, solve

# The unknown, the plane, and for a 3D case the point that it goes through.
PICTURES = {"bracket": ("u", "xy", None), "heat-sink": ("u", "xz", None),
            "radiating": ("u", "xy", (0, 0, 0)), "gray-scott": ("b", "xy", None)}


def draw(arguments: argparse.Namespace) -> None:
    for name, (unknown, view, section) in PICTURES.items():
        solve(CASES / f"{name}.ini", ["output.every=1e6"], folder=arguments.o / name)
        snapshots = Snapshots(parasplit.open(arguments.o / name), unknown, section)
        figure = Figure(figsize=(2.4, 2.4))
        axes = figure.add_axes((0, 0, 1, 1))
        snapshots.draw(axes, -1, view, snapshots.limits([-1]))
        axes.set_axis_off()
        axes.set_title("")
        save(figure, arguments.o / f"gallery-{name}.png", transparent=True)
