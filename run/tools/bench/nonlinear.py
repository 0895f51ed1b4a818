"""Nonlinear problems against SUNDIALS CVODE, at equal error."""
import math
import tempfile
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Callable, Sequence

import h5py
import numpy as np
from numpy.typing import NDArray
from parasplit.result import read_summary

from ..program import CASES, HOME, ToolError, launcher, output_of, print_table, program
from .common import SERIAL, Bench, Row

Field = NDArray[np.float64]
Outcome = tuple[float, Field]
GOAL = 3e-4  # the largest error at any node and snapshot, over the range of its unknown
SOLVERS = ["cg", "cg+jacobi", "bicgstab", "bicgstab+jacobi", "gmres"]


@dataclass(frozen=True)
class Model:
    name: str
    case: Path
    cells: int
    size: float  # of u, roughly
    words: tuple[str, ...] = ()
    unknowns: tuple[str, ...] = ("u",)
    is_periodic: bool = False


MODELS = [
    Model("allen-cahn", CASES / "allen-cahn.ini", 512, 1),
    Model("steel", CASES / "radiating.ini", 64, 1000),
    Model("concrete", CASES / "radiating.ini", 64, 1000,
          ("equation.diffusion=1.9 - 1.2e-3*u", "equation.capacity=2400*1000"))]


def cvode(model: Model, solver: str, tolerance: float, cells: int = 0) -> Outcome:
    with tempfile.NamedTemporaryFile() as file:
        printed = output_of([str(Path(program()).parent / "cvode"), model.name,
                             str(cells or model.cells), solver, str(tolerance * model.size),
                             file.name])
        return float(printed.split()[0]), np.fromfile(file.name)


def ours(model: Model, accuracy: float, words: Sequence[str] = SERIAL[:1],
         ranks: int = 1) -> Outcome:
    with tempfile.TemporaryDirectory() as folder:
        output_of([*launcher(ranks), program(), "run", str(model.case), *model.words, *words,
                   f"solver.accuracy={accuracy}", "--quiet", "-o", folder], threads=1)
        with h5py.File(Path(folder) / "solution.h5") as file:
            u = np.stack([file[name][1:] for name in model.unknowns], axis=1)
        u = u[..., :-1, :-1] if model.is_periodic else u
        return float(read_summary(Path(folder))["seconds"]["total"]), u


def error_of(u: Field, reference: Field) -> float:
    others = (0, *range(2, reference.ndim))
    errors = np.abs(u.reshape(reference.shape) - reference).max(axis=others)
    return float((errors / np.ptp(reference, axis=others)).max())


def reach(solve: Callable[[float], Outcome], tolerance: float,
          reference: Field) -> tuple[float, float, float]:
    """The fastest run found that meets the goal: its tolerance, seconds and error. The search
    turns back when it overshoots, so that neither side pays for accuracy beyond the goal."""
    met: list[tuple[float, float, float]] = []
    too_loose, tries_left = math.inf, 3
    while tries_left:
        seconds, u = solve(tolerance)
        if (error := error_of(u, reference)) <= GOAL:
            met.append((tolerance, seconds, error))
            if error > 0.7 * GOAL:
                break
        else:
            too_loose = tolerance
        if not met:
            tolerance /= min(max(1.2 * error / GOAL, 2), 10)
            continue
        tries_left -= 1
        tolerance = min(math.sqrt(met[-1][0] * too_loose), 3 * met[-1][0])
    return min(met, key=lambda run: run[1])


def best_solvers(model: Model) -> list[str]:
    """The three fastest on a coarser grid, at equal error."""
    cells = model.cells * 3 // 8
    reference = cvode(model, "bicgstab", 1e-8, cells)[1]
    reference = reference.reshape(-1, len(model.unknowns), cells**2 if model.is_periodic else 1)

    def cost(solver: str) -> float:
        try:
            return reach(lambda tol: cvode(model, solver, tol, cells), GOAL, reference)[1]
        except ToolError:
            return math.inf
    return sorted(SOLVERS, key=cost)[:3]


def compare(model: Model) -> Row:
    solvers = best_solvers(model)
    shape = ours(model, 0.03)[1].shape
    reference = cvode(model, solvers[0], 2e-7)[1].reshape(shape)
    runs = {solver: reach(partial(cvode, model, solver), GOAL, reference) for solver in solvers}
    solver, (tolerance, peer, peer_error) = min(runs.items(), key=lambda run: run[1][1])
    accuracy, own, error = reach(lambda goal: ours(model, goal), 0.03, reference)
    packaged = cvode(model, f"{solver}+packaged", tolerance)[0]
    in_time = ours(model, accuracy, ["--ranks", "2x1"], 2)[0]
    return [model.name, own, error, solver, peer, peer_error, packaged, peer / own, packaged / own,
            own / in_time]


def nonlinear(_: Bench) -> None:
    """Needs libsundials-dev."""
    output_of(["make", "-C", str(HOME.parent), "build/cvode"])
    print_table(["problem", "ours, s", "error", "CVODE's solver", "CVODE, s", "error",
                 "as packaged, s", "x CVODE", "x as packaged", "two time ranks"],
                [compare(model) for model in MODELS])
