"""A Python function as a stepper of the library's."""
import inspect
from typing import Any, Callable, Optional

from . import library
from .solver import Solver
from .values import doubles_at, reals

Stepper = Callable[..., Any]


def wants_comm(function: Stepper) -> bool:
    try:
        return "comm" in inspect.signature(function).parameters
    except ValueError:  # as of a compiled function
        return False


def wrapped(solver: Solver, function: Stepper, shape: tuple[int, ...]) -> Any:
    """It gets a copy of the state, since it may keep that."""
    if with_comm := wants_comm(function):
        from mpi4py import MPI

    def advance(pointer: Any) -> None:
        step = pointer.contents
        state = doubles_at(step.state, step.length).reshape(shape)
        given = state.copy()
        extras = {"comm": MPI.Intracomm(MPI.Comm.f2py(step.fortran_strip))} if with_comm else {}
        result = reals(function(step.t0, step.t1, given, **extras), "a stepper's result")
        if result.shape != shape:
            raise ValueError(f"a stepper returned the shape {result.shape}, not {shape}")
        state[...] = result

    return solver.callback(library.Stepper, advance)


def set_stepper(solver: Solver, initial: Any, fine: Stepper, coarse: Optional[Stepper],
                linear: bool) -> None:
    state = reals(initial, "the initial state")
    solver.check("set_stepper", state.size, state.ctypes.data, wrapped(solver, fine, state.shape),
                 wrapped(solver, coarse or fine, state.shape), bool(linear), None)
