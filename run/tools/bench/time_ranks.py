"""What solving slices together gains over the best sequential run."""
import tempfile
from pathlib import Path
from typing import Sequence

from ..program import CASES, launcher, print_table, program
from .common import AUTO, SERIAL, TENSOR, Bench, Row
from .peers import difference, run, seconds

SEQUENTIAL = [[*SERIAL[:1], f"solver.linear={solver}"] for solver in ("auto", "direct")]


def time_ranks(b: Bench) -> None:
    """Whole runs that store every fifth snapshot. They alternate, so that noise hits all."""
    def compare(name: str, case: Path, words: Sequence[str], solvers: int = 2) -> Row:
        ways = [([program()], [*words, *keys]) for keys in SEQUENTIAL[:solvers]]
        ways += [([program()], [*words]),
                 ([*launcher(2), program()], [*words, "--ranks", "2x1"]),
                 ([*launcher(2), program()], [*words, *SERIAL[:1], "--ranks", "1x2"])]
        with tempfile.TemporaryDirectory() as scratch:
            folders = [Path(scratch) / str(n) for n in range(len(ways))]
            runs = [[run(command, case, keys, folder) for (command, keys), folder
                     in zip(ways, folders)] for _ in range(b.repeats)]
            apart = max(difference(folder, folders[solvers - 1]) for folder in folders)
        *sequential, one, two, strips = (min(map(seconds, each)) for each in zip(*runs))
        best = min(sequential)
        return [name, best, runs[0][-3]["method"], best / one, best / two, one / two,
                runs[0][-2]["iterations"], best / strips, apart]

    tensor = [*AUTO, "domain.cells=300 300", "fine.splitting=none", "coarse.scheme=auto",
              "coarse.steps=", "solver.iterations=", "time.slices=16", "fine.steps=100"]
    block = ["domain.cells=48 48 48", "time.slices=4"]
    print_table(["case", "best sequential, s", "auto on one rank", "its gain", "two time ranks",
                 "over one rank (>= 1.6)", "iterations", "two strip ranks", "difference"], [
        compare("torch", CASES / "torch.ini", []),
        compare("tensor, unsplit", TENSOR, tensor, solvers=1),
        compare("lognormal, 100 steps a slice", CASES / "lognormal.ini",
                [*block, "fine.steps=100"], solvers=1),
        compare("lognormal, 400 steps a slice", CASES / "lognormal.ini",
                [*block, "fine.steps=400"], solvers=1)])
