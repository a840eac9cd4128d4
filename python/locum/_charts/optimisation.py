"""The course of an optimisation, which its model keeps among its metadata."""

import json
from collections.abc import Mapping

import numpy as np

from .._optimizer import HISTORY_KEY
from .chart import GREY, ORANGE, PALE, Chart, Mark


def course_of(metadata: Mapping[str, str]) -> tuple[str, list[Chart]] | None:
    """A sentence and charts; None if the model is not that of an optimisation."""
    try:
        table = np.array(json.loads(metadata[HISTORY_KEY]), dtype=float)
        cost, fun, best, feasible, coarse = table.reshape(len(table), 5).T
    except (KeyError, TypeError, ValueError):
        return None
    fine = coarse == 0
    kinds = [
        ("coarse", PALE, ~fine),
        ("not feasible", ORANGE, fine & (feasible == 0)),
        ("feasible", GREY, fine & (feasible == 1)),
    ]
    names = np.array([f"run {run}: {value:.6g}" for run, value in enumerate(fun, 1)])
    marks = [
        Mark("points", cost[shown], fun[shown], colour, legend, names=names[shown].tolist())
        for legend, colour, own in kinds
        if (shown := own & np.isfinite(fun)).any()
    ]
    label = "runs" if fine.all() else "cost, in fine runs"
    runs = f"{fine.sum()} runs" + f" and {(~fine).sum()} coarse ones" * (not fine.all())
    if not marks or np.isnan(best[-1]):
        charts = [Chart("Objective", label, "objective", marks)] if marks else []
        return f"None of the {runs} meets the limits.", charts

    marks.append(Mark("line", cost, best, legend="best so far"))
    charts = [Chart("Objective", label, "objective", marks)]
    if (early := (gaps := np.abs(best - best[-1])) > 0).sum() > 1:
        line = Mark("line", cost[early], gaps[early])
        charts.append(Chart("Convergence", label, "gap to the final best", [line], log_y=True))
    return (
        f"The best of {runs} is run {np.argmax(best == best[-1]) + 1}, with {best[-1]:.8g}. The "
        "runs crowd about it, so the model and its error estimate hold there, not everywhere.",
        charts,
    )
