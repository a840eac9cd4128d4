"""The `threads` and `progress` arguments of long calls."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager

from . import _core
from ._arrays import whole_number

Progress = bool | Callable[[float], object] | None


@contextmanager
def reporter(progress: Progress) -> Iterator[Callable[[float], object] | None]:
    """A callback for the fraction done, which is called with 1 when the block succeeds."""
    if callable(progress):
        yield progress
        progress(1.0)
    elif progress:
        from tqdm.auto import tqdm

        layout = "{percentage:3.0f}%|{bar}| {elapsed}"
        with tqdm(total=1000, bar_format=layout, leave=False, delay=0.2) as bar:
            yield lambda fraction: bar.update(int(1000 * fraction) - bar.n)
    else:
        yield None


@contextmanager
def control(threads: int | None, progress: Progress) -> Iterator[_core.Control]:
    """The core's form of the two arguments, valid within the block."""
    count = 0 if threads is None else whole_number(threads, "threads", least=1)
    with reporter(progress) as callback:
        yield _core.Control(count, callback)
