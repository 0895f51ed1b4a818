"""Stopping a solve by a signal. Python runs no handler while the main thread is inside C, so a
second thread learns of signals through a pipe."""
import contextlib
import os
import signal
import threading
from typing import Any, Iterator

from .solver import Solver


def relay(solver: Solver, pipe: int, stopping: set[int], earlier_pipe: int) -> None:
    while numbers := os.read(pipe, 64):
        if stopping.intersection(numbers):
            solver.call("request_stop")
        if earlier_pipe >= 0:  # as of asyncio
            with contextlib.suppress(OSError):
                os.write(earlier_pipe, numbers)


@contextlib.contextmanager
def handlers_for(solver: Solver) -> Iterator[set[int]]:
    """Gives the signals that stop. Handlers of the user's own stay, and stop nothing."""
    def handle(number: int, _: Any) -> None:
        if number == signal.SIGINT:
            solver.hold(KeyboardInterrupt())

    usual: dict[int, Any] = {signal.SIGINT: signal.default_int_handler,
                             signal.SIGUSR1: signal.SIG_DFL}
    taken = {number for number in usual if signal.getsignal(number) is usual[number]}
    for number in taken:
        signal.signal(number, handle)
    try:
        yield taken
    finally:
        for number in taken:
            signal.signal(number, usual[number])


@contextlib.contextmanager
def stopped_by_signals(solver: Solver) -> Iterator[None]:
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    with handlers_for(solver) as stopping:
        reading, writing = os.pipe()
        os.set_blocking(writing, False)
        earlier = signal.set_wakeup_fd(writing)
        watcher = threading.Thread(target=relay, args=(solver, reading, stopping, earlier))
        try:
            watcher.start()
            yield
        finally:
            signal.set_wakeup_fd(earlier)
            os.close(writing)
            watcher.join()
            os.close(reading)
