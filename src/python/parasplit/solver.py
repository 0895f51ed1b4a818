"""One solver of the library. Exceptions cannot pass through C, so it holds them back."""
import contextlib
import ctypes
import threading
from typing import Any, Callable, Iterator, Optional

from .errors import BY_STATUS, Failed
from .library import library

one_at_a_time = threading.Lock()  # HDF5 and hypre are not thread-safe
called_back = threading.local()


class Solver:
    def __init__(self, comm: Any) -> None:
        self.calls = library().calls
        self.handle = library().create(comm)
        self.borrowed: list[object] = []  # what the library points to
        self.exception: Optional[BaseException] = None

    def call(self, name: str, *arguments: Any) -> Any:
        return getattr(self.calls, f"parasplit_{name}")(self.handle, *arguments)

    def check(self, name: str, *arguments: Any) -> None:
        """For calls that return a status."""
        self.conclude(self.call(name, *arguments))

    def conclude(self, status: int) -> None:
        if self.exception:
            raise self.exception
        if status:
            raise BY_STATUS[status](self.call("message").decode(errors="replace"))

    def hold(self, exception: BaseException) -> None:
        self.exception = self.exception or exception
        self.call("request_stop")

    def callback(self, prototype: Any, action: Callable[..., None]) -> Any:
        """A C function that drops its user pointer, and returns 1 after an exception."""
        def guarded(_: int, *arguments: Any) -> int:
            called_back.now = True
            try:
                action(*arguments)
                return 0
            except BaseException as exception:
                self.hold(exception)
                return 1
            finally:
                called_back.now = False

        self.borrowed.append(prototype(guarded))
        return self.borrowed[-1]

    def kept(self, name: str) -> Optional[bytearray]:
        size = ctypes.c_size_t()
        address = self.call("result", name.encode(), ctypes.byref(size))
        return bytearray((ctypes.c_char * size.value).from_address(address)) if address else None


@contextlib.contextmanager
def solver_on(comm: Any) -> Iterator[Solver]:
    if getattr(called_back, "now", False):
        raise Failed("a function that a solve calls cannot start another solve")
    with one_at_a_time:
        solver = Solver(comm)
        try:
            yield solver
        finally:
            solver.call("destroy")
            solver.borrowed.clear()
