"""Work in a process that can be cut off."""

import multiprocessing
import os
import signal
import warnings
from collections.abc import Callable
from contextlib import suppress
from typing import Any


def limited(work: Callable[[], Any], seconds: float | None, timer: int = signal.ITIMER_REAL) -> Any:
    """The result, or a word that says why there is none. `ITIMER_PROF` counts CPU time."""
    context = multiprocessing.get_context("fork")
    receiver, sender = context.Pipe(False)

    def run() -> None:
        os.dup2(os.open(os.devnull, os.O_WRONLY), 1)  # Some peers print.
        warnings.simplefilter("ignore")
        signal.setitimer(timer, seconds or 0)  # Its signal ends the process.
        result = "failed"
        with suppress(Exception):
            result = work()
        signal.setitimer(timer, 0)
        sender.send(result)

    process = context.Process(target=run)
    process.start()
    sender.close()
    with suppress(EOFError):
        result = receiver.recv()
        process.join()
        return result
    process.join()
    timed_out = process.exitcode in (-signal.SIGALRM, -signal.SIGPROF)
    return f"over {seconds:g} s" if timed_out else "failed"
