"""Call a compiled reader in a child process, since damaged files crash or hang some of them."""

import faulthandler
import os
import pickle
import resource
import signal
import warnings
from collections.abc import Callable
from typing import TypeVar

Result = TypeVar("Result")

# Processor time: far more than unpacking takes, whatever the load on the machine.
_SECONDS = 5
_BYTES_A_SECOND = 2**18


def guarded(source: str, what: str, size: int, read: Callable[[], Result]) -> Result:
    """The result of `read`. Any failure is a ValueError that names the file as `what` it is."""
    receiving, sending = os.pipe()
    with warnings.catch_warnings(action="ignore"):  # of threads, which the child does not use
        child = os.fork()
    if child == 0:
        try:
            os.close(receiving)
            with open(sending, "wb") as pipe:
                pickle.dump(_attempt(read, _SECONDS + size // _BYTES_A_SECOND), pipe)
        finally:
            os._exit(0)
    os.close(sending)
    try:
        with open(receiving, "rb") as pipe:
            result: Result
            result, failure = pickle.load(pipe)
    except (EOFError, pickle.UnpicklingError):
        raise ValueError(f"{source}: cannot read the {what}: it is damaged") from None
    finally:
        os.kill(child, signal.SIGKILL)
        os.waitpid(child, 0)
    if failure is not None:
        raise ValueError(f"{source}: cannot read the {what}: {failure}")
    return result


def _attempt(read: Callable[[], Result], seconds: int) -> tuple[Result | None, str | None]:
    faulthandler.disable()
    warnings.simplefilter("ignore")
    resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
    signal.signal(signal.SIGPROF, signal.SIG_DFL)
    signal.setitimer(signal.ITIMER_PROF, seconds)
    try:
        return read(), None
    except Exception as error:  # damage surfaces as errors of every type
        return None, str(error) or type(error).__name__
