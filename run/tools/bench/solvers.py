"""How our multigrid scales, and whether `auto` takes the fastest solver."""
from pathlib import Path
from typing import Sequence

from ..program import CASES, Summary, print_table, solve
from .common import ROUGH, SERIAL, Bench, Problem, Row, predicted_bytes

BOX_NODES = {"heat-sink": 129 * 121 * 57, "blocks": 97 ** 3, "lognormal": 97 ** 3}


def total(case: Path, words: Sequence[str], layout: str = "1x1", threads: int = 1) -> float:
    return float(solve(case, words, layout, threads)["seconds"]["total"])


def on_two_cores(b: Bench, problem: Problem) -> Row:
    """Runs alternate, so that noise hits all."""
    def iterations(layout: str) -> float:
        summary = solve(problem.case, [*SERIAL, *problem.short], layout, 1)
        return float(summary["multigrid"]["iterations"])

    times = [[total(problem.case, SERIAL, *how) for how in (("1x1", 1), ("1x2", 1), ("1x1", 2))]
             for _ in range(b.repeats)]
    one, ranks, threads = (float(min(each)) for each in zip(*times))
    return [problem.name, one / ranks, one / threads, iterations("1x16") / iterations("1x1")]


def with_ten_times_the_nodes(problem: Problem, cells: str) -> Row:
    def each_node(summary: Summary) -> float:
        return float(1e9 * summary["seconds"]["total"] / summary["nodes"] / summary["steps"])

    words = [*SERIAL, *problem.short]
    small = each_node(solve(problem.case, words, threads=1))
    large = each_node(solve(problem.case, [*words, f"domain.cells={cells}"], threads=1))
    return [problem.name, small, large, large / small]


def footprint(problem: Problem) -> Row:
    words = [*SERIAL, *problem.short]
    peak = solve(problem.case, words, threads=1)["peak_memory_bytes"]
    return [problem.name, peak / 1e6, peak / BOX_NODES[problem.name],
            predicted_bytes(problem.case, words) / peak]


def rough_scaling(b: Bench) -> None:
    print_table(["problem", "two strip ranks (>= 1.7)", "two threads (>= 1.7)",
                 "iterations on 16 ranks over 1 (<= 1.2)"],
                [on_two_cores(b, problem) for problem in ROUGH[:2]])
    print_table(["problem", "ns a node and step", "with ten times the nodes", "ratio (<= 1.5)"],
                [with_ten_times_the_nodes(ROUGH[0], "288 240 126"),
                 with_ten_times_the_nodes(ROUGH[1], "204 216 204")])
    print_table(["problem", "peak MB", "bytes a node (<= 160)", "predicted over peak"],
                [footprint(problem) for problem in ROUGH[:3]])


def choices(b: Bench) -> None:
    """On the large problems, `rough` has the other solvers."""
    def compare(name: str) -> Row:
        case = CASES / f"{name}.ini"
        times = [[total(case, [f"solver.linear={solver}"])
                  for solver in ("auto", "direct", "aggregation", "multigrid")[:4 - bool(repeat)]]
                 for repeat in range(b.repeats)]
        auto, *forced = map(min, zip(*times))
        return [name, auto, *forced, times[0][3], auto / min(*forced, times[0][3])]

    names = ["block", "bracket", "chip", "composite", "nafems-t4", "plate", "torch"]
    print_table(["case", "auto, s", "direct", "aggregation", "multigrid",
                 "auto over best (<= 1.3)"], [compare(name) for name in names])
