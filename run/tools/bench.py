"""Measures parasplit beside its baselines, and prints the ratios."""
import argparse
import re
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Callable, Sequence

from .program import CASES, Summary, output_of, print_table, program, solve

HEAT, TENSOR = CASES / "heat.ini", CASES / "tensor.ini"
SERIAL = ("solver.method=serial", "solver.splitting_check=off")
BY_AXIS = "fine.splitting=dimensional"
AUTO = ("solver.method=auto", "fine.scheme=auto", "fine.splitting=auto", "coarse.splitting=auto")
CRANK_NICOLSON = (*SERIAL, "fine.scheme=dr", "fine.theta=0.5", "fine.splitting=none",
                  "solver.linear=direct")
Row = list[object]


@dataclass(frozen=True)
class Bench:
    cells: int
    repeats: int
    extra: tuple[str, ...]

    def baseline(self, name: str, cells: int = 0) -> dict[str, float]:
        binary = Path(program()).parent / "baselines"
        lines = output_of([str(binary), name, str(cells or self.cells)], threads=1).splitlines()
        return {line.split()[0]: float(line.split()[1]) for line in lines}

    @cache
    def slow_baseline(self, name: str) -> dict[str, float]:
        return self.baseline(name)

    def run(self, case: Path, words: Sequence[str], layout: str = "1x1",
            threads: int = 1) -> Summary:
        grid = f"domain.cells={self.cells} {self.cells}"
        return solve(case, [grid, *self.extra, *words], layout, threads)

    def best(self, measure: Callable[[], float]) -> float:
        return min(measure() for _ in range(self.repeats))

    def step(self, case: Path, *words: str, slices: int = 2, steps: int = 100) -> float:
        """Seconds of a fine step on one slice, source included."""
        words = (*SERIAL, f"time.slices={slices}", f"fine.steps={steps}",
                 f"time.end={slices * steps / 400}", *words)
        return self.best(lambda: float(self.run(case, words)["seconds"]["fine"])) / slices / steps


def verdict(work: str, seconds: float, ratio: float, target: str) -> Row:
    limit = float(re.findall(r"[\d.]+", target)[0])
    met = ratio <= limit if target.startswith("<=") else ratio >= limit
    return [work, 1e3 * seconds, ratio, target, "met" if met else "MISSED"]


HEADER = ["work", "ms", "ratio", "target", ""]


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
        plan = output_of([program(), "check", str(case), *words, "output.every=0",
                          "--ranks", layout], threads=1)
        size, unit = re.findall(r"memory +([\d.]+) (\w)", plan)[0]
        predicted = float(size) * {"M": 1, "G": 1e3}[unit]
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


def same_error(b: Bench) -> None:
    """Both sides are whole runs that reach the error, with the fewest steps that a search finds."""
    @cache
    def reach(case: Path, goal: float, words: tuple[str, ...]) -> tuple[int, float]:
        steps = 1
        while (summary := b.run(case, [*words, f"fine.steps={steps}"]))["error"] > goal:
            second_order = summary["fine"]["scheme"] == "hv" or summary["fine"]["theta"] == 0.5
            excess = (summary["error"] / goal) ** (0.5 if second_order else 1)
            steps = max(steps + 1, round(steps * min(1.05 * excess, 4)))
        return 20 * steps, summary["seconds"]["total"]

    def race(case: Path, goal: float, name: str, *words: str) -> Row:
        steps, seconds = reach(case, goal, words)
        peer_steps, peer_seconds = reach(case, goal, CRANK_NICOLSON)
        return [case.stem, f"{goal:g}", name, steps, seconds, peer_steps, peer_seconds,
                peer_seconds / seconds]

    floor = 1e-5 * (1000 / b.cells) ** 2
    print_table(["case", "error", "ours", "steps", "seconds", "Crank-Nicolson steps", "seconds",
                 "speed-up"], [
        race(HEAT, 100 * floor, "fie, dimensional", *SERIAL, BY_AXIS),
        race(HEAT, 100 * floor, "dr, dimensional", *SERIAL, BY_AXIS, "fine.scheme=dr"),
        race(HEAT, 100 * floor, "auto", *AUTO),
        race(HEAT, floor, "auto", *AUTO),
        race(TENSOR, floor, "auto", *AUTO)])


def control(b: Bench) -> None:
    """Adaptive steps against as many fixed ones."""
    def cost(name: str, cells: str, *words: str) -> Row:
        def run(*more: str) -> Summary:
            return b.run(CASES / f"{name}.ini", [f"domain.cells={cells}", *AUTO, *words, *more])

        def solving(*more: str) -> float:
            return b.best(lambda: (s := run(*more)["seconds"])["total"] - s["output"])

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


PARTS = {part.__name__: part for part in (sweeps, strips, two_cores, memory, growth, same_error,
                                          control, checkpoints)}


def main() -> None:
    parser = argparse.ArgumentParser(prog="run/bench", description=__doc__)
    parser.add_argument("--only", nargs="+", choices=PARTS, default=PARTS, help="parts to run")
    parser.add_argument("--cells", type=int, default=1000, help="cells along each axis in 2D")
    parser.add_argument("--repeats", type=int, default=3, help="each figure is the best of these")
    parser.add_argument("--set", action="append", default=[], metavar="KEY=VALUE",
                        help="an override for every run, such as solver.simd=avx2")
    arguments = parser.parse_args()
    bench = Bench(arguments.cells, arguments.repeats, tuple(arguments.set))
    for name in arguments.only:
        PARTS[name](bench)
