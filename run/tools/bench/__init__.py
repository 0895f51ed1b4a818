"""Measures parasplit beside its baselines, and prints the ratios."""
import argparse

from .common import Bench
from .nonlinear import nonlinear
from .paper import checkpoints, control, growth, memory, strips, sweeps, two_cores
from .peers import rough, same_error
from .solvers import choices, rough_scaling
from .systems import gray_scott, more_unknowns
from .time_ranks import time_ranks

PARTS = {part.__name__: part for part in (
    rough, same_error, rough_scaling, choices, time_ranks, nonlinear, gray_scott, more_unknowns,
    sweeps, strips, two_cores, memory, growth, control, checkpoints)}


def main() -> None:
    parser = argparse.ArgumentParser(prog="run/bench", description=__doc__)
    parser.add_argument("--only", nargs="+", choices=PARTS, default=PARTS, help="parts to run")
    parser.add_argument("--cells", type=int, default=1000, help="cells along each axis in 2D")
    parser.add_argument("--repeats", type=int, default=3, help="each figure is the best of these")
    parser.add_argument("--set", action="append", default=[], metavar="KEY=VALUE",
                        help="an override for every run, such as solver.simd=avx2")
    parser.add_argument("--factor-gb", type=float, default=6,
                        help="CHOLMOD is left out where it needs more memory")
    arguments = parser.parse_args()
    bench = Bench(arguments.cells, arguments.repeats, tuple(arguments.set),
                  1e9 * arguments.factor_gb)
    for name in arguments.only:
        PARTS[name](bench)
