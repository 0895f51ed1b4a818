"""Reruns a case with domain.refine 1, 2 and 4, and tells how far its probes and flows are from
those of an infinitely fine grid."""
import argparse
import math
from dataclasses import dataclass
from typing import Optional, Sequence

from .program import Summary, ToolError, print_table, solve

REFINEMENTS = (1, 2, 4)
FORMAL_ORDER = 2
SAFETY = 1.25  # Roache's factor for three grids


@dataclass(frozen=True)
class Verdict:
    order: Optional[float]
    limit: Optional[float]
    error: float  # of the finest value
    remark: str = ""


def judge(values: Sequence[float], noise: float) -> Verdict:
    """Richardson extrapolation. An order above the scheme's is luck, and is not counted on."""
    coarse, middle, fine = values
    first, second = middle - coarse, fine - middle
    if max(abs(first), abs(second)) <= noise:
        return Verdict(None, fine, max(abs(first), abs(second)), "does not depend on the grid")
    if first * second < 0:
        return Verdict(None, None, max(values) - min(values), "oscillates")
    order = math.log2(abs(first / second)) if first and second else None
    if abs(second) >= abs(first) / 1.2:
        return Verdict(order, None, math.inf, "does not converge; is it at a singular point?")
    rest = second / (2 ** min(order or FORMAL_ORDER, FORMAL_ORDER) - 1)
    return Verdict(order, fine + rest, SAFETY * max(abs(rest), abs(first) / 12))


def quantities(runs: Sequence[Summary]) -> list[tuple[str, list[float], float]]:
    """Each one's name, its values, and the change below which it counts as none."""
    finest = runs[-1]
    if "unknowns" in finest:
        return [(f"{name} of {unknown}", values, noise) for unknown in finest["unknowns"]
                for name, values, noise in quantities([run["unknowns"][unknown] for run in runs])]
    flows = [name for name in finest["flows"]
             if all(run["flows"].get(name) is not None for run in runs)]
    largest = max((abs(finest["flows"][name]) for name in flows), default=0)
    return ([(f"probe {n + 1}", [run["probes"][n] for run in runs],
              1e-7 * finest["variation"] + 1e-12 * abs(value))
             for n, value in enumerate(finest["probes"])]
            + [(f"flow {name}", [run["flows"][name] for run in runs], 1e-7 * largest)
               for name in flows if any(run["flows"][name] for run in runs)])


def shown(value: Optional[float], digits: int) -> str:
    return "-" if value is None or math.isinf(value) else f"{value:.{digits}g}"


def study(arguments: argparse.Namespace) -> None:
    runs: list[Summary] = []
    for refine in REFINEMENTS:
        runs.append(solve(arguments.case, [*arguments.words, f"domain.refine={refine}"],
                          arguments.ranks, warn=True,
                          folder=arguments.o and arguments.o / f"refine={refine}"))
        print(f"refine {refine}: {runs[-1]['nodes']} nodes, {runs[-1]['seconds']['total']:.3g} s",
              flush=True)
        if not quantities(runs):
            raise ToolError("the case has no probe and no flow to compare; set output.probes")
    rows = []
    for name, values, noise in quantities(runs):
        verdict = judge(values, noise)
        rows.append([name, *(shown(value, 7) for value in values), shown(verdict.order, 3),
                     shown(verdict.limit, 7), shown(verdict.error, 2), verdict.remark or "-"])
    print()
    print_table(["quantity", *(f"refine {refine}" for refine in REFINEMENTS), "order",
                 "extrapolated", "error", "remark"], rows)
    print("The error is that of the finest grid, in space alone.")
    if estimate := runs[-1].get("time_error_estimate"):
        print(f"The values are those at the last time. The time error of u is about {estimate:.1g};"
              " where that is not far smaller, lower solver.accuracy.")
