"""Random problems with awkward data in time, and their solutions on the same grid, exact in time.

The reference shares no code with the program. It assembles W u' = -K u + sum of a(t) b itself, and
integrates each eigenmode in closed form over a fine polygon through a(t)."""
from dataclasses import dataclass
from functools import reduce
from typing import Callable

import numpy as np


@dataclass
class Signal:
    text: str
    value: Callable
    marks: np.ndarray  # times that the polygon must pass through


def both_sides(times):
    return np.concatenate([np.asarray(times) - 1e-12, np.asarray(times) + 1e-12])


def random_signal(pick):
    """Of the time s, which runs from 0 to 1."""
    at, width = round(pick.uniform(0.02, 0.95), 3), float(f"{10 ** pick.uniform(-4, -1):.2g}")
    period = pick.choice([1 / pick.choice([4, 20, 40, 80]), round(pick.uniform(0.01, 0.4), 3)])
    duty, starts = pick.choice([0.02, 0.25, 0.5]), period * np.arange(1 / period + 1)
    return pick.choice([
        Signal(f"(s > {at} && s < {at} + {width})", lambda s: (s > at) & (s < at + width),
               both_sides([at, at + width])),
        Signal(f"exp(-((s - {at})/{width})^2)", lambda s: np.exp(-((s - at) / width) ** 2),
               at + width * np.linspace(-6, 6, 6000)),
        Signal(f"max(0, 1 - abs(s - {at})/{width})",
               lambda s: np.maximum(0, 1 - abs(s - at) / width), at + width * np.arange(-1, 2)),
        Signal(f"cos(2*pi*s/{period})", lambda s: np.cos(2 * np.pi * s / period), np.array([])),
        Signal(f"max(0, sin(2*pi*s/{period}))",
               lambda s: np.maximum(0, np.sin(2 * np.pi * s / period)),
               np.concatenate([starts, starts + period / 2])),
        Signal(f"(mod(s, {period}) < {duty}*{period})", lambda s: s % period < duty * period,
               both_sides([*starts, *starts + duty * period])),
        Signal(f"if(s < {at}, 1, 0)", lambda s: s < at, both_sides([at])),
        Signal(f"max(0, s - {at})^2", lambda s: np.maximum(0, s - at) ** 2, np.array([at])),
        Signal(f"exp(-s/{width})", lambda s: np.exp(-s / width), width * np.linspace(0, 20, 8000))])


def response(rates, signal, begin, end):
    """The integral of exp(-rate (end - s)) a(s) from begin to end."""
    s = np.unique([*np.linspace(begin, end, int(60000 * (end - begin))),
                   *signal.marks[(signal.marks > begin) & (signal.marks < end)]])
    a, lengths = signal.value(s).astype(float), np.diff(s)
    z = np.outer(rates, lengths)
    small, safe = z < 1e-4, np.maximum(z, 1e-4)
    whole = np.where(small, 1 - z / 2, -np.expm1(-safe) / safe)
    late = np.where(small, 1 / 2 - z / 6, (1 - whole) / safe)
    return (np.exp(-np.outer(rates, end - s[1:])) * lengths
            * (a[:-1] * whole + np.diff(a) * late)).sum(axis=1)


def line_matrices(cells, conductivity):
    """The stiffness and the node volumes of the unit interval."""
    slopes = np.diff(np.eye(cells + 1), axis=0)
    return slopes.T @ (cells * conductivity[:, None] * slopes), abs(slopes).sum(axis=0) / 2 / cells


class Problem:
    """A layered body, heated inside and through xmin, in units that make t and u of any size."""

    def __init__(self, pick):
        self.cells = [10 * pick.randint(1, 4)] if pick.random() < 0.6 else [10, pick.randint(3, 6)]
        self.slices, self.offset = pick.choice([1, 2, 3, 5, 8]), pick.choice([0, 0, 300, -1e5])
        self.soft, self.contrast = 10 ** pick.randint(-3, 2), pick.choice([1, 1, 2, 1e3, 1e6])
        self.wall = pick.choice(["dirichlet", "robin", "neumann"])
        self.inner, self.outer = random_signal(pick), random_signal(pick)
        self.power, self.swing, self.hot = (pick.choice([0, 1, 30]) for _ in range(3))
        self.power += not self.power + self.swing
        self.end = pick.choice([1, 86400, 1e-9])

    def keys(self):
        wall = {"dirichlet": {"value": f"{self.offset} + wall"}, "neumann": {"flux": "wall/span"},
                "robin": {"transfer": "20/span", "ambient": f"{self.offset} + wall"}}[self.wall]
        shape = "(x > 0.2 && x < 0.6)" + " * (1 + y)" * (len(self.cells) - 1)
        keys = {"constants.span": self.end, "constants.s": "t/span", "time.end": "span",
                "constants.wall": f"{self.swing} * {self.outer.text}", "time.slices": self.slices,
                "domain.cells": " ".join(map(str, self.cells)), "boundary.type": "neumann",
                "equation.diffusion": f"{self.soft} * if(x < 0.5, 1, {self.contrast}) / span",
                "equation.source": f"{self.power} * {self.inner.text} * {shape} / span",
                "equation.initial": f"{self.offset} + {self.hot} * (x > 0.7)",
                "boundary.xmin.type": self.wall,
                **{f"boundary.xmin.{key}": value for key, value in wall.items()}}
        return [f"{key}={value}" for key, value in keys.items()]

    def system(self):
        """K, W, and the nodal loads of the source and of xmin, and the start; with x fastest."""
        nx, centres = self.cells[0], (np.arange(self.cells[0]) + 0.5) / self.cells[0]
        soft = self.soft * np.where(centres < 0.5, 1, self.contrast)
        kx, vx = line_matrices(nx, soft)
        ky, vy, y = np.zeros((1, 1)), np.ones(1), np.zeros(1)
        if len(self.cells) > 1:
            ky, vy = line_matrices(self.cells[1], np.ones(self.cells[1]))
            y = np.linspace(0, 1, len(vy))

        def to_nodes(values):
            return np.convolve(values, [0.5, 0.5]) / nx
        return (np.kron(np.diag(vy), kx) + np.kron(ky, np.diag(to_nodes(soft))), np.kron(vy, vx),
                np.kron(vy * (1 + y), to_nodes((centres > 0.2) & (centres < 0.6))),
                np.kron(vy, np.arange(nx + 1) == 0),
                np.kron(vy > 0, self.hot * to_nodes(centres > 0.7) / vx))

    def solution(self, parts=1):
        """The unknowns, less the offset, at so many times in each slice, and their nodes."""
        stiffness, masses, source, wall, start = self.system()
        free = wall == 0 if self.wall == "dirichlet" else masses > 0
        if self.wall == "robin":
            stiffness, wall = stiffness + np.diag(20 * wall), 20 * wall
        if self.wall == "dirichlet":
            wall = -stiffness[:, ~free].sum(axis=1)
        root = np.sqrt(masses[free])
        rates, modes = np.linalg.eigh(stiffness[np.ix_(free, free)] / np.outer(root, root))
        if self.wall == "neumann":
            rates[0] = 0
        loads = [(self.inner, self.power * source), (self.outer, self.swing * wall)]
        states, times = [modes.T @ (root * start[free])], np.linspace(0, 1, self.slices * parts + 1)
        for begin, end in zip(times, times[1:]):
            states.append(reduce(np.add, (
                modes.T @ (load[free] / root) * response(rates, signal, begin, end)
                for signal, load in loads if load.any()),
                np.exp(rates * (begin - end)) * states[-1]))
        return np.array(states) @ modes.T / root, free

    def largest_variation(self):
        """A bound on the range of u at any time, from the maximum principle: each input at its
        full strength, for as long as it is on."""
        def amount(signal):
            s = np.unique([*np.linspace(0, 1, 60000), *signal.marks.clip(0, 1)])
            return np.trapz(abs(signal.value(s).astype(float)), s)
        walls = 2 * self.cells[0] * amount(self.outer) if self.wall == "neumann" else 2
        return self.hot + 2 * self.power * amount(self.inner) + self.swing * walls
