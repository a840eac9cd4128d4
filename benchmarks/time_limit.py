"""Work in a process that can be cut off."""

import multiprocessing
import os
import warnings
from collections.abc import Callable
from contextlib import suppress
from typing import Any


def limited(work: Callable[[], Any], seconds: float) -> Any:
    """The result, or a word that says why there is none."""
    context = multiprocessing.get_context("fork")
    receiver, sender = context.Pipe(False)

    def run() -> None:
        os.dup2(os.open(os.devnull, os.O_WRONLY), 1)  # Some peers print.
        warnings.simplefilter("ignore")
        result = "failed"
        with suppress(Exception):
            result = work()
        sender.send(result)

    process = context.Process(target=run)
    process.start()
    result = receiver.recv() if receiver.poll(seconds) else f"over {seconds:g} s"
    process.kill()
    process.join()
    return result
