"""Finding and running the parasplit program."""
import argparse
import hashlib
import math
import os
import re
import shlex
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import Any, Optional, Sequence

from parasplit import BadInput, Error
from parasplit.result import read_summary

HOME = Path(__file__).resolve().parent.parent
CASES = HOME / "cases"
Summary = dict[str, Any]


class ToolError(Error):
    """A failure that a message explains."""


def program() -> str:
    """$PARASPLIT, or the one that was built or installed with these tools."""
    for path in (os.environ.get("PARASPLIT"), HOME.parent / "build/parasplit",
                 HOME.parent.parent / "bin/parasplit", "parasplit"):
        if found := path and shutil.which(path):
            return str(found)
    raise ToolError("cannot find parasplit: run make, or set PARASPLIT to the program")


def layout_argument(text: str) -> str:
    if not re.fullmatch(r"[1-9]\d*x[1-9]\d*", text):
        raise argparse.ArgumentTypeError(f"'{text}' is not time ranks by strip ranks, as in 4x2")
    return text


def both(key: str, value: object) -> list[str]:
    return [f"fine.{key}={value}", f"coarse.{key}={value}"]


def rank_count(layout: str) -> int:
    return math.prod(map(int, layout.split("x")))


def launcher(ranks: int) -> list[str]:
    """$PARASPLIT_LAUNCHER replaces `mpirun -np`; the number of ranks follows it."""
    if given := os.environ.get("PARASPLIT_LAUNCHER"):
        return [*shlex.split(given), str(ranks)]
    return ["mpirun", "-np", str(ranks)] if ranks > 1 else []


def output_of(command: Sequence[str], threads: Optional[int] = None, warn: bool = False) -> str:
    """With `warn`, it is the user's own case: its warnings and its fault are passed on."""
    environment = {"OMPI_ALLOW_RUN_AS_ROOT": "1", "OMPI_ALLOW_RUN_AS_ROOT_CONFIRM": "1",
                   "OMPI_MCA_rmaps_base_oversubscribe": "1", "OPENBLAS_NUM_THREADS": "1",
                   "PRTE_MCA_rmaps_default_mapping_policy": ":oversubscribe",  # Open MPI 5
                   **os.environ}
    if threads:
        environment["OMP_NUM_THREADS"] = str(threads)
    if threads and threads > 1:  # mpirun would bind all of a rank's threads to one core
        environment.setdefault("OMPI_MCA_hwloc_base_binding_policy", "none")
        environment.setdefault("PRTE_MCA_hwloc_default_binding_policy", "none")
    done = subprocess.run(command, env=environment, stdin=subprocess.DEVNULL, text=True,
                          capture_output=True)
    if warn and done.returncode == BadInput.status and "error: " in done.stderr:
        warnings, _, fault = done.stderr.partition("error: ")
        print(warnings, end="", file=sys.stderr)
        raise ToolError(fault.strip())
    if done.returncode:
        raise ToolError(f"{shlex.join(command)} ended with status {done.returncode}:\n"
                        + done.stderr.strip()[-2000:])
    if warn:
        print(done.stderr, end="", file=sys.stderr)
    return done.stdout


def claim(folder: Path, description: str) -> None:
    """Results are reused only for the run that made them."""
    record = folder / "study.txt"
    if (folder / "summary.json").exists():
        if not record.exists() or record.read_text() != description:
            raise ToolError(f"{folder} holds the results of another run; remove it")
        return
    folder.mkdir(parents=True, exist_ok=True)
    record.write_text(description)
    print(f"running {folder}", file=sys.stderr, flush=True)


def solve(case: Path, words: Sequence[str], layout: str = "1x1", threads: Optional[int] = None,
          folder: Optional[Path] = None, warn: bool = False) -> Summary:
    """Runs a case without storing fields. A finished run in `folder` is reused. An unfinished one
    starts again, because a restart's times would cover only its last part."""
    if folder:
        checksum = hashlib.sha256(case.read_bytes()).hexdigest()
        claim(folder, f"{ascii([*words, layout, threads])}\n{checksum}\n")
    with tempfile.TemporaryDirectory() as scratch:
        folder = folder or Path(scratch)
        if not (folder / "summary.json").exists():
            output_of([*launcher(rank_count(layout)), program(), "run", str(case),
                       "output.every=0", *words, "--ranks", layout, "--force", "--quiet",
                       "-o", str(folder)], threads, warn)
        return read_summary(folder)


def solve_seconds(summary: Summary) -> float:
    seconds = summary["seconds"]
    return float(seconds["total"] - seconds["setup"] - seconds["output"])


def print_table(header: Sequence[str], rows: Sequence[Sequence[object]]) -> None:
    """Prints Markdown, which also reads well in a terminal."""
    cells = [[f"{value:.3g}" if isinstance(value, float) and abs(value) < 999 else
              f"{value:.0f}" if isinstance(value, float) else str(value) for value in row]
             for row in (header, *rows)]
    widths = [max(map(len, column)) for column in zip(*cells)]
    cells.insert(1, ["-" * width for width in widths])
    for row in cells:
        print("| " + " | ".join(map(str.ljust, row, widths)) + " |")
    print(flush=True)
