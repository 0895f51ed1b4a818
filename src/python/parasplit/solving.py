"""The public calls that solve."""
import importlib.util
import json
from typing import TYPE_CHECKING, Any, Mapping, Optional, TypedDict, Union

from . import library
from .errors import NotConverged
from .log import Log
from .result import PathName, Result, from_memory, open
from .signals import stopped_by_signals
from .solver import Solver, solver_on
from .steppers import Stepper, set_stepper
from .values import Keys, encoded, flattened, set_key

if TYPE_CHECKING:
    from typing_extensions import Unpack

FLAGS = {"verify": library.VERIFY, "estimate": library.ESTIMATE, "force": library.FORCE,
         "restart": library.RESTART}


class Options(TypedDict, total=False):
    folder: Optional[PathName]
    comm: Any
    ranks: tuple[int, int]
    verify: bool
    estimate: bool
    force: bool
    restart: bool
    verbose: bool
    progress: bool


def run(solver: Solver, keys: Keys, options: Mapping[str, Any]) -> Result:
    for name in options.keys() - Options.__annotations__:
        raise TypeError(f"{name} is none of the options {', '.join(Options.__annotations__)}")
    for key, value in flattened(keys):
        set_key(solver, key, value)
    folder, log = options.get("folder"), Log(options.get("verbose", False),
                                             options.get("progress", True))
    if folder is not None and not importlib.util.find_spec("h5py"):
        raise ImportError("reading the results in a folder needs h5py")
    flags = sum(flag for name, flag in FLAGS.items() if options.get(name))
    solver.call("set_ranks", *layout(options.get("ranks", (0, 0))))
    solver.call("on_log", solver.callback(library.LogObserver, log.tell), None)
    with stopped_by_signals(solver):
        status = solver.call("solve", None, flags | library.KEEP) if folder is None else \
            solver.call("solve", encoded(folder), flags)
    log.clear()
    try:
        solver.conclude(status)
    except NotConverged as failure:
        failure.result = result_of(solver, folder) if solver.call("summary") else None
        raise
    return result_of(solver, folder)


def layout(ranks: Any) -> tuple[int, int]:
    if not (isinstance(ranks, (tuple, list)) and len(ranks) == 2):
        raise TypeError(f"ranks must be time ranks and strip ranks, as in (4, 2), not {ranks!r}")
    return ranks[0], ranks[1]


def result_of(solver: Solver, folder: Optional[PathName]) -> Result:
    if folder is not None:
        return open(folder)
    return from_memory(json.loads(solver.call("summary")), solver.kept)


def solve(case: Union[PathName, Keys], keys: Optional[Keys] = None,
          **options: "Unpack[Options]") -> Result:
    """Solves a case file with these keys over it, or the keys alone. Under MPI it is collective.

    A value is a number, a string as in a case file, a list, an array, or a function whose
    parameters are named x, y, z, t, u or after unknowns. None brings the default back.

    folder: where the results and checkpoints go. Without one, no file is written.
    comm: a communicator of mpi4py; by default, all ranks.
    ranks: the layout, as (time ranks, strip ranks).
    verify, estimate, force, restart: as the options of `parasplit run`.
    verbose: print the plan and the iterations.
    progress: False keeps a long solve silent.
    """
    with solver_on(options.get("comm")) as solver:
        if isinstance(case, Mapping):
            return run(solver, dict([*flattened(case), *flattened(keys or {})]), options)
        solver.check("read_case", encoded(case))
        return run(solver, keys or {}, options)


def integrate(step: Stepper, initial: Any, keys: Keys, coarse: Optional[Stepper] = None,
              linear: bool = False, **options: "Unpack[Options]") -> Result:
    """Makes a stepper of yours parallel in time. step(t0, t1, u) returns the state at t1.

    initial: this rank's part of the state. In the result, u[n] is all parts, flattened and joined.
    keys: those of [time] and [solver], fine.steps, coarse.steps and so on.
    coarse: a cheaper stepper; by default `step` itself, over whole slices.
    linear: both give A u + b, which gmres and mgrit make use of.

    A stepper with a parameter `comm` gets the ranks that share the state, as a communicator of
    mpi4py. The options are those of `solve`.
    """
    with solver_on(options.get("comm")) as solver:
        set_stepper(solver, initial, step, coarse, linear)
        return run(solver, keys, options)
