"""Your own stepper, parallel in time: heat in a disc, by linear finite elements and SciPy.
Arguments are keys, as in: mpirun -np 4 python3 elements.py solver.method=gmres"""
import functools
import sys
from typing import Any

import numpy as np
import parasplit
from parasplit.result import Array
from scipy.sparse import coo_matrix
from scipy.sparse.linalg import splu
from scipy.spatial import Delaunay

RINGS = 16
points = np.array([(0, 0), *((ring / RINGS * np.cos(angle), ring / RINGS * np.sin(angle))
                             for ring in range(1, RINGS + 1)
                             for angle in np.linspace(0, 2 * np.pi, 6 * ring, endpoint=False))])
triangles = Delaunay(points).simplices
free = len(points) - 6 * RINGS  # the rim comes last, and stays at 0


def assemble(blocks: Array) -> Any:
    places = np.repeat(triangles, 3, axis=1).ravel(), np.tile(triangles, 3).ravel()
    return coo_matrix((blocks.ravel(), places)).tocsc()[:free, :free]


edges = points[np.roll(triangles, 1, axis=1)] - points[np.roll(triangles, 2, axis=1)]
areas = np.abs(np.linalg.det(edges[:, :2]))[:, None, None] / 2
stiffness = assemble(edges @ edges.transpose(0, 2, 1) / (4 * areas))
mass = assemble(areas * (1 + np.eye(3)) / 12)


@functools.cache
def factor(length: float) -> Any:
    return splu(mass + length * stiffness)


def implicit_euler(t0: float, t1: float, u: Array) -> Any:
    length = round(t1 - t0, 12)  # so that equal steps share a factor
    source = np.full(free, 4 * (1 - np.exp(-10 * t1)))
    return factor(length).solve(mass @ (u + length * source))


keys = {"time.end": 2, "time.slices": 8, "fine.steps": 50}
result = parasplit.integrate(implicit_euler, np.zeros(free),
                             {**keys, **dict(word.split("=") for word in sys.argv[1:])},
                             linear=True, verify=True, verbose=True)
print(f"the centre reaches {result.u[-1, 0]:.15g}\n", end="")  # the steady state is 1 - r^2
