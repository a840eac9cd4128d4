"""The loop that runs a simulation wherever a sampler asks."""

import math
import os
import uuid
from collections.abc import Callable, Iterator, Sequence
from concurrent import futures
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from typing import Any, Literal, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ._arrays import Floats, Values, whole_number
from ._control import Progress
from ._model import Model
from ._runs import Constraint
from ._sampler import JournalPath, Sampler, Strategy
from ._simulation import (
    Failure,
    Simulation,
    attempt,
    positive_or_none,
    record,
    report_failures,
    rescuing,
)
from ._stopping import ESTIMATES_IN_A_ROW, Stopping

# So many failures without a success mean a broken simulation, not a hard region.
MOST_OPENING_FAILURES = 30


class Step(NamedTuple):
    """`Sampler.error` after so many runs."""

    runs: int
    error: float


@dataclass(frozen=True, eq=False)
class Exploration:
    """What `explore` found.

    Attributes:
        model: Of all the successful runs.
        stopped: "budget" or "tolerance".
        x, y, gradients: The successful runs, in the order in which they finished.
        failed: The points of the others.
        history: The (runs, error) of each estimate made during this call; see `Sampler.error`.
    """

    model: Model
    stopped: Literal["budget", "tolerance"]
    x: Floats = field(repr=False)
    y: Values = field(repr=False)
    gradients: Values | None = field(repr=False)
    failed: Floats = field(repr=False)
    history: tuple[Step, ...] = field(repr=False)


def _worker_count(executor: Any) -> int:
    """Executors have no public way to tell. A Dask cluster may grow, so it is asked each time."""
    if hasattr(executor, "_max_workers"):
        return int(executor._max_workers)
    if hasattr(getattr(executor, "_client", None), "nthreads"):
        return max(1, int(sum(executor._client.nthreads().values())))
    return os.cpu_count() or 1


def _attempt_afresh(simulate: Simulation, point: Floats, timeout: float | None, _: str) -> Any:
    """The last argument is unique: Dask answers a call that it has seen with its old outcome."""
    return attempt(simulate, point, timeout)


@contextmanager
def _display(progress: Progress, budget: int, done: int) -> Iterator[Callable[[Step], object]]:
    if callable(progress):
        yield lambda step: progress(min(step.runs / budget, 1.0))
        progress(1.0)
    elif progress:
        from tqdm.auto import tqdm

        with tqdm(total=budget, initial=done, unit="run") as bar:

            def show(step: Step) -> None:
                if not math.isnan(step.error):
                    bar.set_postfix_str(f"error {step.error:.2g}", refresh=False)
                bar.update(step.runs - bar.n)

            yield show
    else:
        yield lambda _: None


@dataclass
class Loop:
    """Keeps the workers busy, and tells the sampler what they find."""

    simulate: Simulation
    sampler: Sampler
    budget: int
    tolerance: float | None
    gradients: bool
    executor: futures.Executor | None
    workers: int | None
    timeout: float | None
    running: dict[futures.Future[Any], Floats] = field(default_factory=dict)
    # Points whose worker died while others ran too. Any of them may have killed it.
    suspects: list[Floats] = field(default_factory=list)
    # The latest run, if no other has been under way beside it.
    alone: futures.Future[Any] | None = None
    history: list[Step] = field(default_factory=list)
    stopping: Stopping | None = None
    interrupted: bool = False

    @property
    def converged(self) -> bool:
        return self.stopping is not None and self.stopping.met

    @property
    def stopped(self) -> Literal["budget", "tolerance"]:
        return "tolerance" if self.converged else "budget"

    def run(self, progress: Progress) -> None:
        try:
            with _display(progress, self.budget, self.done()) as show:
                self.resume()
                while self.running or self.wanted() > 0:
                    self.start()
                    # With workers, this overlaps their runs.
                    self.estimate()
                    self.collect()
                    show(Step(self.done(), self.history[-1].error if self.history else math.nan))
                self.estimate(final=True)
        except BaseException as error:
            self.interrupted = isinstance(error, KeyboardInterrupt)
            self.drain()
            raise

    def resume(self) -> None:
        """Take over from an earlier call, whose constraint may have been another."""
        self.sampler._cancel_infeasible()
        if self.tolerance is not None:
            # It may have met the tolerance already, and then must not run again.
            self.stopping = Stopping(self.sampler, self.tolerance)
            self.stopping.resume()
            for runs in range(max(1, self.done() - ESTIMATES_IN_A_ROW + 1), self.done()):
                self.history.append(Step(runs, self.sampler._after(runs).error))
        self.estimate(final=True)

    def done(self) -> int:
        return len(self.sampler._runs())

    def wanted(self) -> int:
        runs = self.sampler._runs()
        hopeless = len(runs) >= MOST_OPENING_FAILURES and all(run.failed for run in runs)
        return 0 if self.converged or hopeless else self.budget - len(runs) - len(self.running)

    def unfinished(self) -> Floats:
        """The points asked for, and those of a check, that have no result yet."""
        return np.vstack(
            [self.sampler.pending, *(self.stopping.waiting() if self.stopping else [])]
        )

    def start(self) -> None:
        pending = self.unfinished()
        self.suspects = [point for point in self.suspects if (pending == point).all(axis=1).any()]
        if self.suspects:
            if not self.running:
                self.launch(self.suspects[0])
            return
        workers = 1 if self.executor is None else self.workers or _worker_count(self.executor)
        count = min(workers - len(self.running), self.wanted())
        if count <= 0:
            return
        # Points that an earlier call left unfinished go first.
        points = [p for p in pending if not self.is_running(p)][:count]
        # While a check is under way, more runs would most likely be wasted.
        if len(points) < count and not (self.stopping and self.stopping.check):
            points += list(self.sampler.ask(count - len(points)))
        for point in points:
            self.launch(point)

    def launch(self, point: Floats) -> None:
        if self.executor is None:
            self.keep(point, attempt(self.simulate, point, self.timeout))
            return
        ticket = uuid.uuid4().hex
        future = self.executor.submit(_attempt_afresh, self.simulate, point, self.timeout, ticket)
        self.alone = None if self.running else future
        self.running[future] = point

    def is_running(self, point: Floats) -> bool:
        return any(np.array_equal(point, other) for other in self.running.values())

    def collect(self) -> None:
        """Record the runs that have finished, waiting a while if none has."""
        futures.wait(self.running, timeout=2, return_when=futures.FIRST_COMPLETED)
        for future in [future for future in self.running if future.done()]:
            point = self.running[future]
            error = futures.CancelledError() if future.cancelled() else future.exception()
            # After an interrupt, this one may have been recorded already.
            unrecorded = (self.unfinished() == point).all(axis=1).any()
            if error is None and unrecorded:
                self.keep(point, future.result())
            elif type(error).__name__ == "KilledWorker" and unrecorded:
                # Dask blames every task that was on the worker.
                if future is self.alone:
                    self.keep(point, Failure(f"KilledWorker: {error}"))
                else:
                    self.suspects.append(point)
            elif error is not None:
                # The executor's fault rather than the point's, which stays pending.
                del self.running[future]
                raise error
            del self.running[future]

    def keep(self, point: Floats, result: Any) -> None:
        if self.interrupted and isinstance(result, Failure) and not result.malformed:
            # A terminal's Ctrl-C reaches the solvers too. The point stays pending.
            return
        fault = record(self.sampler, point, result, self.gradients)
        # Until one result has been right, the next would be as wrong, and as dear.
        if fault and not any(not run.failed and not run.note for run in self.sampler._runs()):
            raise ValueError(fault)

    def drain(self) -> None:
        """Wait for the runs under way and record them. A second Ctrl-C gives them up."""
        try:
            while self.running:
                before = len(self.running)
                try:
                    self.collect()
                except BaseException as error:
                    # A worker's Ctrl-C ends its own run. The user's leaves the count as it was.
                    if len(self.running) == before and isinstance(error, KeyboardInterrupt):
                        raise
        finally:
            for future in self.running:
                with suppress(Exception):
                    future.cancel()

    def estimate(self, final: bool = False) -> None:
        done, last = self.done(), self.history[-1].runs if self.history else 0
        if self.stopping:
            self.stopping.judge()
        # An estimate costs a solve, so a long study makes one for each 1% of growth.
        if done == last or (done < 1.01 * last and not final):
            return
        self.history.append(Step(done, self.sampler.error))
        if self.stopping:
            room = self.budget - done - len(self.sampler.pending)
            self.stopping.consider([step.error for step in self.history], room)


def explore(
    simulate: Simulation,
    bounds: ArrayLike | Sequence[Any],
    *,
    budget: int,
    tolerance: float | None = None,
    gradients: bool = False,
    constraint: Constraint | None = None,
    strategy: Strategy = "auto",
    executor: futures.Executor | None = None,
    journal: JournalPath | None = None,
    seed: int = 0,
    workers: int | None = None,
    timeout: float | None = None,
    progress: Progress = None,
) -> Exploration:
    """Run a simulation where that improves the model most, until the budget or tolerance is met.

    A run that raises, times out or returns NaN is recorded, its region is avoided, and the study
    goes on. On Ctrl-C or any other exception, runs under way on an executor are waited for (a
    second Ctrl-C gives them up). If there is no journal, the finished runs are then saved to a
    temporary one, which the exception names.

    Args:
        simulate: Takes one point, (d,), and returns y: a number or a vector, real or complex.
            For a category, the point holds the level's place in its list, from 0.
        bounds, constraint, strategy, seed: As for `Sampler`.
        budget: The most runs, counting failed ones and those already in the journal.
        tolerance: Stop once `Sampler.error`, the estimated RMS error as a fraction of the output's
            standard deviation, is at most this, and about ten fresh runs, predicted before they
            are made, confirm it.
        gradients: Whether `simulate` returns (y, gradient), with a gradient (d,) or (k, d).
        executor: Any `concurrent.futures` executor, such as Dask's `Client.get_executor()`.
            Without one, runs are made one by one in this thread.
        journal: A file that keeps every run. The same call resumes from it, and repeats none.
        workers: How many runs to keep under way; by default, as many as the executor has workers.
        timeout: Seconds after which a run has failed. Each run then has a thread of its own, and
            one that is late is left behind: Python cannot stop it.
        progress: True for a bar, or a function that takes the fraction done.

    Raises:
        ValueError: If every run fails, or the first result is malformed.

    Warns:
        LocumWarning: If some runs failed or were malformed, or the model is doubtful.
    """
    if not callable(simulate):
        raise ValueError("simulate must be a function of one point")
    if strategy == "quadric_difference" and not gradients:
        raise ValueError("the quadric_difference strategy needs gradients=True")
    if executor is not None and not isinstance(executor, futures.Executor):
        raise ValueError(
            "executor must be a concurrent.futures executor; for Dask, pass client.get_executor()"
        )
    budget = whole_number(budget, "budget", least=1)
    tolerance = positive_or_none(tolerance, "tolerance")
    timeout = positive_or_none(timeout, "timeout")
    workers = None if workers is None else whole_number(workers, "workers", least=1)
    sampler = Sampler(bounds, constraint=constraint, strategy=strategy, journal=journal, seed=seed)
    loop = Loop(simulate, sampler, budget, tolerance, gradients, executor, workers, timeout)
    with rescuing(sampler, journal):
        loop.run(progress)
        report_failures(sampler)
        return Exploration(
            sampler.model,
            loop.stopped,
            sampler.x,
            sampler.y,
            sampler.gradients,
            sampler.failed,
            tuple(loop.history),
        )
