"""The shared library, with the declarations of parasplit.h."""
import atexit
import ctypes
import functools
import os
import sys
from ctypes import CFUNCTYPE, POINTER, c_char_p, c_double, c_int, c_size_t, c_uint, c_void_p
from pathlib import Path
from typing import Any

from .errors import Failed

VERIFY, ESTIMATE, FORCE, RESTART, KEEP = 1, 2, 4, 8, 32
LINE, WARNING, PROGRESS = range(3)

Function = CFUNCTYPE(c_int, c_void_p, c_size_t, POINTER(c_void_p), c_void_p)
LogObserver = CFUNCTYPE(None, c_void_p, c_int, c_char_p)

# Open MPI sets these when it starts without a launcher. They would break a child's mpirun.
SINGLETON_MARKS = {"OMPI_MCA_ess", "OMPI_MCA_pmix", "OMPI_MCA_orte_ess_num_procs",
                   "OMPI_APP_CTX_NUM_PROCS", "ORTE_SCHIZO_DETECTION"}


class Dimension(ctypes.Structure):
    _fields_ = [("count", c_size_t), ("name", c_char_p), ("coordinates", c_void_p)]


class Step(ctypes.Structure):
    """Without the last member, whose type depends on the MPI."""
    _fields_ = [("t0", c_double), ("t1", c_double), ("length", c_size_t), ("state", c_void_p),
                ("fortran_strip", c_int)]


Stepper = CFUNCTYPE(c_int, c_void_p, POINTER(Step))

# The result, and the arguments after the first, which is a pointer.
CALLS: dict[str, list[Any]] = {
    "create_fortran": [c_void_p],
    "destroy": [None],
    "read_case": [c_int, c_char_p],
    "set": [c_int, c_char_p, c_char_p],
    "set_function_of": [c_int, c_char_p, c_char_p, Function, c_void_p],
    "set_array": [c_int, c_char_p, c_int, POINTER(Dimension), c_void_p],
    "set_stepper": [c_int, c_size_t, c_void_p, Stepper, Stepper, c_int, c_void_p],
    "set_ranks": [None, c_int, c_int],
    "on_log": [None, LogObserver, c_void_p],
    "solve": [c_int, c_char_p, c_uint],
    "request_stop": [None],
    "summary": [c_char_p],
    "result": [c_void_p, c_char_p, POINTER(c_size_t)],
    "message": [c_char_p],
}


def location() -> str:
    """$PARASPLIT_LIBRARY, or the one that was installed with the package, or built beside it."""
    home = Path(__file__).resolve().parent
    installed = home / "libparasplit.so"
    return os.environ.get("PARASPLIT_LIBRARY") or str(
        installed if installed.exists() else home.parent.parent.parent / "build/libparasplit.so")


class Library:
    def __init__(self) -> None:
        try:
            self.calls = ctypes.CDLL(location())
        except OSError as fault:
            raise Failed(f"cannot load the library: {fault}; run make, or set PARASPLIT_LIBRARY "
                         "to libparasplit.so") from None
        for name, (result, *arguments) in CALLS.items():
            call = getattr(self.calls, f"parasplit_{name}")
            call.restype, call.argtypes = result, [c_void_p, *arguments]
        self.process = os.getpid()
        if not self.mpi_is("Initialized"):
            atexit.register(self.end_mpi)

    def mpi_is(self, state: str) -> bool:
        flag = c_int()
        getattr(self.calls, f"MPI_{state}")(ctypes.byref(flag))
        return bool(flag.value)

    def create(self, comm: Any) -> int:
        if os.getpid() != self.process:
            raise Failed("MPI and OpenMP do not survive a fork after a solve; start processes with "
                         "multiprocessing.get_context('spawn')")
        if comm is not None and not hasattr(comm, "py2f"):
            raise TypeError(f"comm must be a communicator of mpi4py, not {type(comm).__name__}")
        handle = self.calls.parasplit_create_fortran(
            None if comm is None else ctypes.byref(c_int(comm.py2f())))
        for name in SINGLETON_MARKS - os.environ.keys():
            os.unsetenv(name)
        if not handle:
            raise Failed("cannot make a solver: MPI has ended, the communicator is null, mpi4py "
                         "was built with another MPI, or memory ran out")
        return int(handle)

    def end_mpi(self) -> None:
        """A rank that dies of an exception must not wait for the others; mpirun then ends them."""
        if self.mpi_is("Initialized") and not self.mpi_is("Finalized") \
                and os.getpid() == self.process and not hasattr(sys, "last_value"):
            self.calls.MPI_Finalize()


library = functools.cache(Library)
