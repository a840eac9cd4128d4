"""Ask for points, and tell their results."""

import os
import threading
from collections.abc import Sequence
from pathlib import Path
from typing import Any, Literal, Self, get_args

from numpy.typing import ArrayLike

from . import _core
from ._arrays import Floats, Values, intervals, whole_number
from ._control import Progress, control
from ._errors import warn
from ._levels import bounds_and_levels, numbered
from ._model import Model, wrap
from ._runs import (
    Constraint,
    allows,
    batch_constraint,
    gradients_of,
    make_runs,
    point_rows,
    points_of,
    values_of,
)
from ._training import fitted

# In the order of the core's enumeration.
Strategy = Literal["auto", "kriging", "quadric_difference", "space_filling"]
STRATEGIES: tuple[str, ...] = get_args(Strategy)
JournalPath = str | os.PathLike[str]


def read_journal(path: JournalPath) -> list[_core.Run]:
    """A journal's finished runs, in order, even while its study is running.

    Each has `.x`, `.y`, `.gradient`, `.failed` and `.note`. `points_of`, `values_of` and
    `gradients_of` in `_runs` turn the successful ones into arrays.
    """
    return _core.read_journal(Path(path))


class Sampler:
    """Chooses where to run a simulation next. `locum.explore` is the loop around one.

    The same seed and the same results give the same points. Threads may share a sampler.

    Args:
        bounds: One (low, high) pair per input or, for a category, a list of its levels' names.
            Points hold a level's place in that list, from 0; `tell` takes its name too.
        constraint: Takes one point, (d,), and returns whether it may be run.
        strategy: "kriging" lowers the expected error over the region, from the kriging variance
            and the nearby leave-one-out errors; it is what "auto" chooses. "quadric_difference"
            runs where GIMQ and HMQ differ most, and needs gradients. "space_filling" keeps far
            from other points, whatever their results.
        journal: A file that keeps every request and result. If it exists, the study resumes. It
            is locked until `close`, the end of a `with` block, or the end of the sampler.
        seed: Of the candidate points.

    Raises:
        ValueError: For a journal that has other bounds or levels, is in use, or is damaged
            (`FormatError`).
    """

    def __init__(
        self,
        bounds: ArrayLike | Sequence[Any],
        *,
        constraint: Constraint | None = None,
        strategy: Strategy = "auto",
        journal: JournalPath | None = None,
        seed: int = 0,
    ) -> None:
        if strategy not in STRATEGIES:
            raise ValueError(f"strategy must be one of {', '.join(STRATEGIES)}, not {strategy!r}")
        if journal is not None and not os.fspath(journal):
            raise ValueError("journal must name a file, or be None")
        ranges, levels = bounds_and_levels(bounds)
        self._bounds = intervals(ranges)
        self._categories = {axis: numbered(str(axis), names) for axis, names in levels.items()}
        # The bounds as they were given, for copies of this study.
        self._space = [levels.get(axis, ends) for axis, ends in enumerate(self._bounds)]
        self._choices: dict[str, Any] = {
            "constraint": constraint,
            "strategy": strategy,
            "seed": seed,
        }
        self._core = _core.Sampler(
            self._bounds,
            batch_constraint(constraint),
            STRATEGIES.index(strategy),
            None if journal is None else Path(journal),
            whole_number(seed, "seed", 0, 2**64 - 1),
            levels,
        )
        self._lock = threading.RLock()
        self._known: list[_core.Run] = []
        self._model: Model | None = None
        warn(self._core.take_warnings())

    def ask(
        self, count: int = 1, *, threads: int | None = None, progress: Progress = None
    ) -> Floats:
        """New points, (count, d). They are pending until told or cancelled, and later points
        keep away from them."""
        with self._lock, control(threads, progress) as how:
            points = self._core.ask(whole_number(count, "count", least=0), how)
            warn(self._core.take_warnings())
        return points

    def tell(
        self,
        x: ArrayLike,
        y: ArrayLike | None,
        gradients: ArrayLike | None = None,
        *,
        note: str = "",
    ) -> None:
        """Record results, in any order, whether or not they were asked for.

        They are in the journal, on the disk, when this returns. Nothing is fitted.

        Args:
            x: (n, d), or (d,) for one run; then `y` and `gradients` have no first axis either.
            y: (n,) or (n, k), real or complex. None, a NaN or an infinity marks a failed run,
                which later points keep away from.
            gradients: (n, d) or (n, k, d), with NaN where not known.
            note: Kept with each run in the journal, such as the reason for a failure.
        """
        with self._lock:
            is_complex = next((run.complex for run in self._runs() if not run.failed), False)
            points, single = point_rows(x, len(self._bounds), self._categories)
            runs = make_runs(points, single, y, gradients, is_complex, note)
            self._model = None
            self._core.tell(runs)

    def cancel(self, x: ArrayLike) -> None:
        """Withdraw pending points that will not be run."""
        with self._lock:
            self._core.cancel(point_rows(x, len(self._bounds), self._categories)[0])

    @property
    def x(self) -> Floats:
        """The points of the successful runs, in the order told: (n, d)."""
        return points_of(self._successes(), len(self._bounds))

    @property
    def y(self) -> Values:
        """Their values: (n,) or (n, k)."""
        return values_of(self._successes())

    @property
    def gradients(self) -> Values | None:
        """Their gradients, (n, d) or (n, k, d), if any were told."""
        return gradients_of(self._successes())

    @property
    def failed(self) -> Floats:
        """The points of the failed runs: (m, d)."""
        return points_of([run for run in self._runs() if run.failed], len(self._bounds))

    @property
    def pending(self) -> Floats:
        """Points asked for and not yet told, here or before the study resumed: (m, d)."""
        with self._lock:
            return self._core.pending()

    @property
    def model(self) -> Model:
        """The model of the successful runs: a `Gimq` for "quadric_difference", or else that of
        `locum.fit`. It is fitted on first use after a `tell`."""
        with self._lock:
            if self._model is None:
                self._model = self._fit([], [])
            return self._model

    @property
    def error(self) -> float:
        """An estimate of the model's RMS error over the feasible region, as a fraction of the
        output's standard deviation. NaN while the runs are too few, or all equal."""
        with self._lock, control(None, None) as how:
            return self._core.error(how)

    def close(self) -> None:
        """Release the journal. The study can still be read, but not changed."""
        with self._lock:
            self._core.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def __repr__(self) -> str:
        counts = f"{len(self._runs())} runs, {len(self.failed)} failed, {len(self.pending)} pending"
        return f"<locum.Sampler of {len(self._bounds)} inputs: {counts}>"

    def _runs(self) -> list[_core.Run]:
        with self._lock:
            self._known += self._core.runs(len(self._known))
            return self._known.copy()

    def _successes(self) -> list[_core.Run]:
        return [run for run in self._runs() if not run.failed]

    def _after(self, runs: int) -> "Sampler":
        """A copy, without the journal, that knows only so many of the runs."""
        earlier = Sampler(self._space, **self._choices)
        earlier._core.tell(self._runs()[:runs])
        return earlier

    def _cancel_infeasible(self) -> None:
        if (constraint := self._choices["constraint"]) is not None:
            for point in self.pending:
                if not allows(constraint, point.copy()):
                    self.cancel(point)

    def _fit(self, input_names: list[str], output_names: list[str]) -> Model:
        labels = _core.Labels(inputs=input_names, outputs=output_names)
        return wrap(fitted(self._core.model, labels, {}))
