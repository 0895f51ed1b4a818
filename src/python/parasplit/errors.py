"""An exception for each status of the library."""
from typing import TYPE_CHECKING, Optional

if TYPE_CHECKING:
    from .result import Result


class Error(Exception):
    """`status` is the exit status that the program would have."""
    status = 1


class BadInput(Error, ValueError):
    status = 2


class NotConverged(Error):
    """`result` is the last iterate, or the solution up to a breakdown; or None."""
    status = 3
    result: Optional["Result"] = None


class Failed(Error):
    """Of files, of memory, or of a function on another rank."""
    status = 4


class Stopped(Error):
    """By SIGUSR1 or checkpoint.walltime. A run with a folder has left a checkpoint."""
    status = 75


class SolverWarning(UserWarning):
    pass


BY_STATUS = {kind.status: kind for kind in (BadInput, NotConverged, Failed, Stopped)}
