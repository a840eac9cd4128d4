"""Charts of how well each run is predicted from the others, and of a study's progress."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .._arrays import Floats, Values, reals
from .._model import Model
from .._spectrum import PREFIXES, spectrum_of
from .._summary import percent
from .chart import BLUE, GREY, ORANGE, RED, Chart, Mark

# More would only overlap, and make the page heavy.
MOST_POINTS = 1500


def parts(values: Values) -> list[tuple[Floats, str, str]]:
    """The real series of some values, each with its colour and legend."""
    if np.iscomplexobj(values):
        return [(values.real, BLUE, "real"), (values.imag, ORANGE, "imaginary")]
    return [(values, BLUE, "")]


def data_of(model: Model) -> tuple[Values, Values]:
    """The values and the residuals, each (n, k)."""
    report = model.report
    return report.y.reshape(len(report.x), -1), report.residuals.reshape(len(report.x), -1)


def row_errors(model: Model) -> Floats:
    """Each row's RMS residual over the outputs, in their standard deviations."""
    y, residuals = data_of(model)
    spread = np.nanstd(y, axis=0)
    scaled = np.abs(residuals) / np.where(spread > 0, spread, 1)
    return np.asarray(np.sqrt(np.mean(scaled**2, axis=1, where=~np.isnan(y))))


def _rows_to_draw(misses: Floats) -> NDArray[np.intp]:
    """The rows with a residual; of many, an even sample and all the worst."""
    rows = np.flatnonzero(np.isfinite(misses))
    if len(rows) <= MOST_POINTS:
        return rows
    worst = rows[np.argsort(-misses[rows])[: MOST_POINTS // 10]]
    return np.union1d(worst, rows[np.linspace(0, len(rows) - 1, MOST_POINTS).astype(np.intp)])


def _runs(model: Model, x: Values, y: Values, misses: Floats, *, labelled: bool) -> list[Mark]:
    """A point for each run, with the suspect ones on top."""
    suspects = [row for row in model.report.suspect_rows if np.isfinite(misses[row])]
    suspects.sort(key=lambda row: -misses[row])
    others = np.setdiff1d(_rows_to_draw(misses), suspects)
    series = list(zip(parts(x), parts(y), strict=True))
    names = [f"row {row}" for row in others]
    marks = [
        Mark("points", a[others], b[others], colour, legend, names=names)
        for (a, _, _), (b, colour, legend) in series
    ]
    names = [f"row {row}" for row in suspects]
    return marks + [
        Mark("points", a[suspects], b[suspects], RED, "suspect", names=names, labelled=labelled)
        for (a, _, _), (b, _, _) in series
        if suspects
    ]


def _level(rows: int) -> Mark:
    return Mark("line", np.array([0.0, rows - 1]), np.zeros(2), GREY)


def parity(model: Model, output: int) -> Chart:
    y, residuals = (values[:, output] for values in data_of(model))
    every = np.concatenate([part for part, _, _ in parts(y)])
    ends = np.array([np.nanmin(every), np.nanmax(every)])
    error = percent(np.atleast_1d(model.report.relative_error)[output])
    runs = _runs(model, y, y - residuals, np.abs(residuals), labelled=False)
    return Chart(
        f"Parity: error {error}",
        model.output_names[output],
        "predicted from the other runs",
        [Mark("line", ends, ends, GREY), *runs],
    )


def residuals(model: Model, output: int | None) -> Chart:
    """By row: of one output, or the RMS over all of them."""
    if output is None:
        misses, label = row_errors(model), "RMS, in standard deviations"
    else:
        misses, label = data_of(model)[1][:, output], "run less prediction"
        if np.iscomplexobj(misses):
            misses, label = np.abs(misses), f"|{label}|"
    rows = np.arange(len(misses), dtype=float)
    marks = [_level(len(rows)), *_runs(model, rows, misses, np.abs(misses), labelled=True)]
    name = "all outputs" if output is None else model.output_names[output]
    return Chart(f"Residuals of {name}", "row", label, marks, counts_x=True)


def channels_of(model: Model) -> tuple[Floats, str, dict[str, slice]]:
    """An axis along the outputs, its label, and the outputs of each curve over it."""
    spectrum = spectrum_of(model.output_names)
    if spectrum is None:
        return np.arange(len(model.output_names), dtype=float), "output", {"": slice(None)}
    top, count = spectrum.frequencies[-1], len(spectrum.frequencies)
    prefix = [prefix for prefix, size in PREFIXES.items() if size <= max(top, 1)][-1]
    spans = {name: slice(i * count, (i + 1) * count) for i, name in enumerate(spectrum.channels)}
    return spectrum.frequencies / PREFIXES[prefix], f"frequency ({prefix}Hz)", spans


def errors_by_output(model: Model, channel: str) -> Chart:
    axis, label, spans = channels_of(model)
    errors = 100 * np.atleast_1d(model.report.relative_error)[spans[channel]]
    marks = [Mark("line", axis[[0, -1]], np.zeros(2), GREY), Mark("line", axis, errors)]
    title = f"Error of {channel or 'each output'}"
    return Chart(title, label, "% of standard deviation", marks, counts_x=label == "output")


def response(model: Model, channel: str, row: int, title: str) -> Chart:
    """One run across the outputs, beside its prediction from the other runs."""
    axis, label, spans = channels_of(model)
    y, misses = (values[row, spans[channel]] for values in data_of(model))
    run, predicted, name = y, y - misses, channel or "value"
    if np.iscomplexobj(y):
        run, predicted, name = np.abs(run), np.abs(predicted), f"|{name}|"
    marks = [
        Mark("line", axis, run, BLUE, "run"),
        Mark("dashes", axis, predicted, RED, "predicted"),
    ]
    return Chart(f"{title}: row {row}", label, name, marks, counts_x=label == "output")


def convergence(history: ArrayLike | Sequence[tuple[int, float]]) -> Chart:
    steps = reals(history, "history")
    if steps.size and (steps.ndim != 2 or steps.shape[1] != 2):
        raise ValueError(f"history must be (runs, error) pairs, not shape {steps.shape}")
    steps = steps.reshape(-1, 2)
    runs, errors = steps[np.isfinite(steps).all(axis=1) & (steps[:, 1] > 0)].T
    names = [f"{n:.0f} runs: {percent(error)}" for n, error in zip(runs, errors, strict=True)]
    marks = [Mark("line", runs, 100 * errors), Mark("points", runs, 100 * errors, names=names)]
    label = "estimated error, % of std"
    return Chart("Convergence", "runs", label, marks, log_y=True, counts_x=True)
