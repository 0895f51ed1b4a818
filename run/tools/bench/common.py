"""What the parts of the benchmark share."""
import os
import re
import subprocess
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Callable, Sequence

from ..program import CASES, Summary, output_of, program, solve

HEAT, TENSOR = CASES / "heat.ini", CASES / "tensor.ini"
SERIAL = ("solver.method=serial", "solver.splitting_check=off")
BY_AXIS = "fine.splitting=dimensional"
AUTO = ("solver.method=auto", "fine.scheme=auto", "fine.splitting=auto", "coarse.splitting=auto")
Row = list[object]


@dataclass(frozen=True)
class Bench:
    cells: int
    repeats: int
    extra: tuple[str, ...]
    factor_bytes: float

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


def predicted_bytes(case: Path, words: Sequence[str], layout: str = "1x1") -> float:
    plan = subprocess.run([program(), "check", str(case), *words, "output.every=0", "--ranks",
                           layout], capture_output=True, text=True,
                          env={**os.environ, "OMP_NUM_THREADS": "1"}).stdout
    size, unit = re.findall(r"memory +([\d.]+) (\w)", plan)[0]
    return float(size) * {"M": 1e6, "G": 1e9, "T": 1e12}[unit]


@dataclass(frozen=True)
class Problem:
    """A rough problem, with the overrides that cut it short for trials."""
    name: str
    case: Path
    short: tuple[str, ...] = ()
    words: tuple[str, ...] = ()


BUILDINGS = CASES.parent.parent / "tests/problems/geometry"
TEN_STEPS = ("time.slices=1", "time.end=0.1")
ROUGH = [
    Problem("heat-sink", CASES / "heat-sink.ini", ("time.slices=4", "time.end=12")),
    Problem("blocks", CASES / "blocks.ini", TEN_STEPS),
    Problem("lognormal", CASES / "lognormal.ini", TEN_STEPS),
    Problem("part", CASES / "part.ini", ("time.slices=1", "time.end=10")),
    Problem("ISO 10211 case 3", BUILDINGS / "iso10211-3.ini", words=("domain.refine=2",)),
    Problem("BESTEST GC10a", BUILDINGS / "bestest-gc10a.ini",
            words=("domain.spacing=0.016 6.5", "domain.growth=1.185"))]
