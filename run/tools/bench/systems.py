"""Gray-Scott against CVODE and explicit loops, at equal error; and the cost of more unknowns."""
import tempfile
from functools import partial
from pathlib import Path
from typing import Callable

from ..program import CASES, HOME, output_of, print_table, solve
from .common import SERIAL, Bench, Row
from .nonlinear import GOAL, Model, Outcome, best_solvers, cvode, ours, reach

GRAY_SCOTT = Model("gray-scott", CASES / "gray-scott.ini", 512, 1, unknowns=("a", "b"),
                   is_periodic=True)


def gray_scott(bench: Bench) -> None:
    """Needs libsundials-dev. The reference takes Chebyshev steps of 0.05."""
    output_of(["make", "-C", str(HOME.parent), "build/cvode"])
    model, solvers = GRAY_SCOTT, best_solvers(GRAY_SCOTT)[:2]
    reference = cvode(model, "chebyshev", 2.5e-7)[1].reshape(-1, 2, model.cells, model.cells)
    sides: dict[str, Callable[[float], Outcome]] = {
        "parasplit": partial(ours, model),
        "parasplit, split hv": lambda goal: ours(model, goal, [SERIAL[0], "fine.scheme=hv"]),
        **{name: partial(cvode, model, name) for name in ("heun", "chebyshev", *solvers)}}
    rows: list[Row] = []
    own = 0.0
    for name, side in sides.items():
        tolerance, _, error = reach(side, GOAL if name in solvers else 10 * GOAL, reference)
        seconds = bench.best(lambda: side(tolerance)[0])
        own = own or seconds
        rows.append([f"CVODE, {name}" if name in solvers else name, seconds, error, seconds / own])
    print_table(["Gray-Scott by", "s", "error", "over parasplit"], rows)


def chain_costs(bench: Bench, count: int, words: list[str]) -> tuple[float, float]:
    """Seconds and bytes for each unknown of a decay chain."""
    keys = [f"equation.n{n}.{key}" for n in range(count)
            for key in (f"source=n{(n - 1) % count} - u^2", "initial=sin(pi*x) * sin(pi*y)")]
    with tempfile.NamedTemporaryFile(suffix=".ini") as empty:
        runs = [solve(Path(empty.name), [*SERIAL, *keys, *words, f"domain.cells={cells} {cells}",
                                         "time.slices=1", "time.end=0.002", "fine.steps=20"])
                for cells in [8] + [400] * bench.repeats]
    return (min(run["seconds"]["total"] for run in runs[1:]) / count,
            (runs[1]["peak_memory_bytes"] - runs[0]["peak_memory_bytes"]) / count)


def more_unknowns(bench: Bench) -> None:
    rows: list[Row] = []
    for words in ["fine.scheme=hv", "fine.splitting=dimensional"], ["fine.scheme=hv",
                                                                    "fine.splitting=none"]:
        few, many = (chain_costs(bench, count, words) for count in (2, 16))
        rows.append([" ".join(words), many[0] / few[0], many[1] / few[1]])
    print_table(["each of 16 unknowns, over each of 2", "time", "memory"], rows)
