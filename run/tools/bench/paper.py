"""The paper's problems: single steps, whole runs, memory and the control of the error."""
from pathlib import Path
from typing import Sequence

from ..program import CASES, Summary, print_table
from .common import (AUTO, BY_AXIS, HEADER, HEAT, SERIAL, TENSOR, Bench, Row, predicted_bytes,
                     verdict)


def sweeps(b: Bench) -> None:
    """Each is set against a memcpy that was timed just before it."""
    def against_memcpy(work: str, limit: int, *words: str, less: float = 0) -> Row:
        copy = b.baseline("square")["memcpy"]
        seconds = b.step(HEAT, BY_AXIS, *words) - less
        return verdict(work, seconds, seconds / copy, f"<= {limit} x memcpy")

    square, plain = b.baseline("square"), b.step(HEAT, BY_AXIS)
    pfmg, edge = b.slow_baseline("pfmg")["step"], b.cells // 5
    cube = b.step(HEAT, BY_AXIS, f"domain.cells={edge} {edge} {edge}",
                  "equation.exact=sin(2*pi*t)*sin(2*pi*x)*sin(2*pi*y)*sin(2*pi*z)", steps=20)
    no_source = ("equation.exact=", "equation.source=0")
    smooth = b.step(HEAT, BY_AXIS, *no_source, "equation.initial=1+x*y")
    sparse = b.step(HEAT, BY_AXIS, *no_source, "equation.initial=hypot(x-0.1,y-0.1)<0.01",
                    "equation.diffusion=1e-4")
    print_table(["baseline", "ms"], [["memcpy", 1e3 * square["memcpy"]],
                                     ["dpttrs, one direction", 1e3 * square["dpttrs"]],
                                     ["PFMG step", 1e3 * pfmg]])
    print_table(HEADER, [
        against_memcpy("heat, fie, dimensional", 5),
        verdict("the same", plain, pfmg / plain, ">= 100 x faster than PFMG"),
        verdict("the same", plain, 2 * square["dpttrs"] / plain, ">= 1 x faster than dpttrs"),
        against_memcpy("heat, dr, dimensional", 8, "fine.scheme=dr"),
        against_memcpy("variable diagonal D, fie, dimensional", 15,
                       "equation.diffusion=1/(2+cos(3*pi*x)*cos(2*pi*y))"),
        against_memcpy("what a source that does not separate adds", 10,
                       "equation.source=exp(-50*((x-t)^2+(y-x*t)^2))", less=smooth),
        verdict("3D, fie, dimensional", cube, cube / b.baseline("cube", edge)["memcpy"],
                "<= 8 x memcpy"),
        verdict("a mostly zero state", sparse, sparse / smooth, "<= 1.1 x a smooth one")])


def strips(b: Bench) -> None:
    heat, tensor = b.slow_baseline("heat"), b.slow_baseline("tensor")

    def against(work: str, base: dict[str, float], times: int, seconds: float) -> Row:
        return verdict(work, seconds, base["solve"] / seconds, f">= {times} x faster than CHOLMOD")

    def together(slices: int) -> float:
        return b.step(TENSOR, "solver.method=parareal", "solver.iterations=1",
                      "solver.tolerance=0", "coarse.splitting=dimensional", slices=slices, steps=8)

    set_up = b.best(lambda: float(b.run(TENSOR, ["solver.iterations=0", "solver.tolerance=0"])
                                  ["seconds"]["setup"]))
    print_table(["baseline", "solve, ms", "factorisation, ms"],
                [[f"CHOLMOD, {name}", 1e3 * base["solve"], 1e3 * base["factor"]]
                 for name, base in (("heat", heat), ("tensor", tensor))])
    print_table(HEADER, [
        against("heat, fie, dd", heat, 40, b.step(HEAT)),
        against("D varying in x, fie, dd", heat, 40, b.step(HEAT, "equation.diffusion=1+x^2")),
        against("tensor, fie, dd, sequential", tensor, 2, b.step(TENSOR, steps=10)),
        against("tensor, fie, dd, 10 slices together", tensor, 8, together(10)),
        against("tensor, fie, dd, 20 slices together", tensor, 8, together(20)),
        verdict("set-up of tensor", set_up, set_up / tensor["factor"], "<= 1.5 x factorisation")])


def two_cores(b: Bench) -> None:
    """Whole runs, from start-up to the summary. Runs alternate, so that noise hits both."""
    def gain(work: str, target: float, words: Sequence[str], layout: str, threads: int) -> Row:
        pairs = [[b.run(HEAT, words, *how)["seconds"]["total"]
                  for how in (("1x1", 1), (layout, threads))] for _ in range(2 * b.repeats)]
        one, two = (min(map(float, times)) for times in zip(*pairs))
        return verdict(work, two, one / two, f">= {target} x one core")

    print_table(HEADER, [
        *(gain(f"serial, {splitting}, two {what}", 1.7, [*SERIAL, f"fine.splitting={splitting}"],
               layout, threads) for splitting in ("dd", "dimensional")
          for what, layout, threads in (("strip ranks", "1x2", 1), ("threads", "1x1", 2))),
        gain("parareal, two time ranks", 1.5, [], "2x1", 1)])


def memory(b: Bench) -> None:
    def compare(case: Path, layout: str, *words: str) -> Row:
        words = (f"domain.cells={b.cells} {b.cells}", "fine.steps=2", "solver.iterations=2",
                 "solver.tolerance=0", *words)
        predicted = predicted_bytes(case, words, layout) / 1e6
        peak = b.run(case, words, layout)["peak_memory_bytes"] / 1e6
        return [" ".join([case.stem, *words[4:]]), layout, peak, predicted, predicted / peak]

    print_table(["case", "ranks", "peak MB a rank", "predicted", "ratio"], [
        *(compare(case, layout) for case in (HEAT, TENSOR) for layout in ("1x1", "1x2", "4x1")),
        compare(HEAT, "1x1", "solver.method=serial", BY_AXIS),
        compare(HEAT, "2x1", "solver.method=mgrit"),
        compare(TENSOR, "1x1", "solver.method=serial", BY_AXIS, "fine.scheme=hv"),
        compare(TENSOR, "1x1", "solver.method=serial", "fine.splitting=none"),
        compare(TENSOR, "1x2", "solver.method=serial", "fine.splitting=none",
                "solver.linear=multigrid")])


def growth(b: Bench) -> None:
    def tenfold(case: Path, *words: str) -> Row:
        words = (*SERIAL, "time.slices=2", *words)
        edge = round(b.cells * 10 ** 0.5)
        small, large = b.run(case, words), b.run(case, [*words, f"domain.cells={edge} {edge}"])
        return [" ".join([case.stem, *words[3:]]),
                large["seconds"]["fine"] / small["seconds"]["fine"] / 10,
                large["peak_memory_bytes"] / small["peak_memory_bytes"]]

    print_table(["ten times the nodes", "time per node (<= 2)", "memory (<= 13)"],
                [tenfold(HEAT, BY_AXIS), tenfold(HEAT, "fine.splitting=dd"),
                 tenfold(TENSOR, "fine.steps=5")])


def control(b: Bench) -> None:
    """Adaptive steps against as many fixed ones."""
    def cost(name: str, cells: str, *words: str) -> Row:
        def run(*more: str) -> Summary:
            return b.run(CASES / f"{name}.ini", [f"domain.cells={cells}", *AUTO, *words, *more])

        def solving(*more: str) -> float:
            return b.best(lambda: float((s := run(*more)["seconds"])["total"] - s["output"]))

        adaptive = ("fine.steps=", "solver.accuracy=1e-4")
        fine = run(*adaptive)["fine"]
        seconds = solving(*adaptive)
        fixed = solving("solver.accuracy=", f"fine.steps={fine['steps']}",
                        f"fine.splitting={fine['splitting']}", "solver.splitting_check=off")
        return verdict(f"{name}, {fine['splitting']}", seconds, seconds / fixed, "<= 1.3 x fixed")

    edge = b.cells // 4
    square, cube = f"{edge} {edge}", f"{edge // 8} {edge // 8} {edge // 8}"
    print_table(HEADER, [cost("heat", f"{2 * edge} {2 * edge}"), cost("tensor", square),
                         cost("composite", square), cost("bracket", square), cost("chip", cube)])


def checkpoints(b: Bench) -> None:
    def output_seconds(*words: str) -> tuple[float, float]:
        seconds = b.run(HEAT, ["fine.steps=100", *words])["seconds"]
        return seconds["output"], seconds["total"]

    without, length = output_seconds("checkpoint.interval=0")
    one = output_seconds(f"checkpoint.interval={0.6 * length}")[0] - without
    print_table(["one checkpoint of heat, parareal, s", "% of the default interval (< 2)"],
                [[one, 100 * one / 600]])
