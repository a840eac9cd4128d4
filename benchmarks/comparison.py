"""One library's error and CPU time on one data set, in a process that can be cut off."""

import signal
import time
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from datasets import Data
from harness import cell, error, timed
from kriging_peers import PEERS, TAKE_GRADIENTS
from time_limit import limited

import locum


class Score(NamedTuple):
    error: float
    seconds: float
    coverage: float = np.nan

    def __str__(self) -> str:
        return f"{cell(self.error)} ({self.seconds:.2f} s)"


def score_locum(train: Data, test: Data, fit: Callable[..., locum.Model] = locum.fit) -> Score:
    model, seconds = timed(lambda: fit(*train, threads=1), clock=time.process_time)
    predicted = model(test.x)
    miss = np.abs(predicted - test.y)
    covered = np.mean(miss <= 1.96 * model.std(test.x)) if model.has_std else np.nan
    return Score(error(predicted, test.y), seconds, float(covered))


def score_peer(name: str, train: Data, test: Data) -> Score:
    """Peers get inputs in the unit cube and standardised values."""
    low, width = train.x.min(axis=0), np.ptp(train.x, axis=0)
    mean, spread = train.y.mean(), train.y.std()
    x, y, slopes = (train.x - low) / width, (train.y - mean) / spread, None
    if train.gradients is not None and name in TAKE_GRADIENTS:
        slopes = train.gradients * width / spread
    predict, taken = timed(lambda: PEERS[name](x, y, slopes), clock=time.process_time)
    return Score(error(mean + spread * np.ravel(predict((test.x - low) / width)), test.y), taken)


def score(library: str, train: Data, test: Data, limit: float | None) -> Score | str:
    """That of Locum or a peer, or why there is none within so many seconds of CPU time."""

    def work() -> Score:
        return score_locum(train, test) if library == "Locum" else score_peer(library, train, test)

    return limited(work, limit, signal.ITIMER_PROF)


def median(scores: list[Score]) -> Score:
    return Score(*map(float, np.median(scores, axis=0)))
