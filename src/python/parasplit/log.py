"""What the library says, as Python's warnings and output, which a notebook shows too."""
import sys
import time
import warnings

from .errors import SolverWarning
from .library import LINE, WARNING

QUIET_SECONDS, SECONDS_BETWEEN_LINES = 2, 10
FRAMES_TO_CALLER = 6  # tell, the callback, Solver.call, run, solve, and its caller


class Log:
    def __init__(self, verbose: bool, progress: bool) -> None:
        self.verbose, self.progress = verbose, progress
        self.rewrites = "ipykernel" in sys.modules or getattr(sys.stderr, "isatty", bool)()
        self.began = time.monotonic()
        self.due = self.began + QUIET_SECONDS
        self.width = 0  # of the line that is to be rewritten

    def tell(self, kind: int, message: bytes) -> None:
        text = message.decode(errors="replace")
        if kind == WARNING:
            self.clear()
            warnings.warn(text, SolverWarning, stacklevel=FRAMES_TO_CALLER)
        elif kind == LINE and self.verbose:
            self.clear()
            print(text, flush=True)
        elif self.progress and time.monotonic() >= self.due:
            self.show(text)

    def show(self, text: str) -> None:
        if self.rewrites:
            print(f"\r{text:{self.width}}", end="", file=sys.stderr, flush=True)
            self.width = len(text)
        else:
            print(text, file=sys.stderr, flush=True)
        now = time.monotonic()
        self.due = now + (0.2 if self.rewrites else SECONDS_BETWEEN_LINES + (now - self.began) / 8)

    def clear(self) -> None:
        if self.width:
            print(f"\r{'':{self.width}}\r", end="", file=sys.stderr, flush=True)
        self.width = 0
