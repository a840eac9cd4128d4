"""The report: one HTML page, with no script and nothing to fetch."""

import re
from collections.abc import Iterable, Iterator, Sequence
from html import escape

import numpy as np

from .._model import Model
from .._summary import headline, percent, plain_notes, ranked_outputs, setting_text, shortened
from .._verdict import verdict
from .._verdict.evidence import uses_gradients
from . import optimisation, shape, surface, svg, validation
from .chart import Chart

# With more outputs than this, the page shows them together, and then the median and the worst.
MOST_OUTPUTS = 8
MOST_CHANNELS = 4
MOST_SUSPECT_INPUTS = 6
STYLE = """
body { font: 15px/1.45 system-ui, sans-serif; color: #1c2128; background: #fff;
       max-width: 1140px; margin: 0 auto; padding: 16px 24px 48px; overflow-wrap: anywhere }
h1 { font-size: 26px; margin: 12px 0 0 }
h2 { font-size: 20px; margin: 32px 0 8px; padding-top: 14px; border-top: 1px solid #d8dce1 }
h3 { font-size: 15px; margin: 16px 0 0 }
p { margin: 4px 0 10px; color: #57606a }
.verdict { background: #f4f7fb; border-left: 4px solid #1f66b0; padding: 1px 16px 10px }
.verdict h3 { margin-top: 10px }
.verdict ul { margin: 2px 0; padding-left: 20px }
.charts { display: grid; gap: 10px 16px;
          grid-template-columns: repeat(auto-fill, minmax(min(320px, 100%), 1fr)) }
.charts > svg { width: 100%; break-inside: avoid }
.table { overflow-x: auto; margin: 8px 0 }
table { border-collapse: collapse; font-variant-numeric: tabular-nums; overflow-wrap: normal }
th, td { text-align: left; padding: 3px 28px 3px 0; border-bottom: 1px solid #e6e9ed }
summary { cursor: pointer; font-weight: 600; margin: 8px 0 }
"""


def _tag(name: str, text: str) -> str:
    return f"<{name}>{escape(text)}</{name}>"


def _table(header: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    lines = ["".join(_tag("th", cell) for cell in header)]
    lines += ["".join(_tag("td", cell) for cell in row) for row in rows]
    return f'<div class="table"><table><tr>{"</tr><tr>".join(lines)}</tr></table></div>'


def _charts(charts: Iterable[Chart]) -> str:
    return f'<div class="charts">{"".join(map(svg.to_svg, charts))}</div>'


def _number(value: float, digits: int = 3) -> str:
    return f"{value:.{digits}g}" if np.isfinite(value) else "unknown"


def _entry(model: Model, axis: int, value: float) -> str:
    category = model._categories.get(axis)
    return category.name_of(value) if category else _number(value, 6)


def _extent(model: Model, axis: int) -> list[str]:
    """An input's cells under From and To."""
    if axis in model._categories:
        return [", ".join(shortened(list(model._categories[axis].levels))), ""]
    low, high = (_number(end, 6) for end in model.bounds[axis])
    period = model._periods.get(axis)
    return [low, f"{high} (period {period:g})" if period else high]


def _featured(model: Model) -> dict[int, str]:
    """The outputs that get a section, and its heading."""
    names = model.output_names
    if len(names) <= MOST_OUTPUTS:
        return dict(enumerate(names))
    ranked = ranked_outputs(model.report)
    return {
        ranked[rank]: f"{names[ranked[rank]]}, the {rank} output" for rank in ("median", "worst")
    }


def _verdict(model: Model) -> Iterator[str]:
    yield '<div class="verdict">'
    for heading, sentences in verdict(model).items():
        items = re.sub(
            "`(locum [a-z]+)`", r"<code>\1</code>", "".join(_tag("li", s) for s in sentences)
        )
        yield f"{_tag('h3', heading)}<ul>{items}</ul>"
    yield "</div>"


def _accuracy(model: Model) -> Iterator[str]:
    report = model.report
    errors, relative = np.atleast_1d(report.loo_error), np.atleast_1d(report.relative_error)
    yield _table(
        ["Output", "RMS error", "Share of its standard deviation"],
        [[name, _number(errors[i]), percent(relative[i])] for i, name in _featured(model).items()],
    )
    yield _tag(
        "p",
        f"Errors are those of predicting each run from the others ({report.validation}). "
        "Predicting the mean would score 100%. Rows count from 0; hover over a point for its row.",
    )


def _all_outputs(model: Model) -> Iterator[str]:
    channels = list(validation.channels_of(model)[2])
    errors = validation.row_errors(model)
    order = np.argsort(errors)[: np.isfinite(errors).sum()].tolist()
    rows = {"A typical run": order[len(order) // 2], "The worst run": order[-1]} if order else {}
    charts = []
    for channel in channels[:MOST_CHANNELS]:
        charts.append(validation.errors_by_output(model, channel))
        charts += [validation.response(model, channel, row, title) for title, row in rows.items()]
    yield _tag("h2", "All outputs")
    if len(channels) > MOST_CHANNELS:
        yield _tag("p", f"The first {MOST_CHANNELS} of the {len(channels)} channels.")
    yield _charts([*charts, validation.residuals(model, None), shape.importance(model, None)])


def _surface(model: Model, output: int) -> Iterator[str]:
    charts, words = [], []
    if contour := surface.contour(model, output):
        charts.append(contour)
        words.append(
            "Contours are pale outside the data. Any other inputs are held as for the slices, so "
            "the runs, in grey, need not lie in this plane."
        )
    if uses_gradients(model.report) and (leading := surface.leading_direction(model, output)):
        direction, share = leading
        charts.append(surface.along(model, output, direction))
        order = [k for k in np.argsort(-np.abs(direction)) if abs(direction[k]) >= 0.005]
        weights = shortened([f"{model.input_names[k]} {direction[k]:+.2f}" for k in order], 6)
        words.append(
            f"The leading direction ({', '.join(weights)}) holds {share:.0%} of the squared slope. "
            "If the runs fall on one curve, little else matters."
        )
    if charts:
        yield from (_tag("h3", "Inputs together"), _tag("p", " ".join(words)), _charts(charts))


def _one_output(model: Model, output: int, slicer: shape.Slicer) -> Iterator[str]:
    axes = shape.leading_inputs(model, output)
    slices = slicer.charts(output, axes)
    charts = [validation.parity(model, output), validation.residuals(model, output)]
    band = (
        "The band is two standard deviations each way."
        if model.has_std
        else "Only kriging models have a band of uncertainty."
    )
    if len(model.input_names) == 1:
        yield _charts([*slices, *charts])
        yield _tag("p", band)
        return
    yield _charts([*charts, shape.importance(model, output)])
    which = (
        "each input" if len(axes) == len(model.input_names) else f"the leading {len(axes)} inputs"
    )
    yield _tag("h3", "Slices")
    others = "their means" + " or most common levels" * bool(model._categories)
    yield _tag(
        "p", f"Along {which}, with the others at {others}. {band} Dashes are outside the data."
    )
    yield _charts(slices)
    yield from _surface(model, output)


def _suspects(model: Model) -> Iterator[str]:
    report = model.report
    yield _tag("h2", "Suspect rows")
    yield _tag(
        "p",
        "These agree with the other runs far worse than usual. Each may be a bad run, or lie where "
        "more runs are needed. The miss is in standard deviations of the outputs.",
    )
    misses, shown = validation.row_errors(model), slice(MOST_SUSPECT_INPUTS)
    yield _table(
        ["Row", "Miss", *model.input_names[shown]],
        [
            [
                str(row),
                _number(misses[row]),
                *(_entry(model, *cell) for cell in enumerate(report.x[row, shown])),
            ]
            for row in report.suspect_rows
        ],
    )


def _making(model: Model) -> Iterator[str]:
    report = model.report
    yield _tag("h2", "How it was made")
    if notes := shortened(plain_notes(report), 50):
        yield f"<ul>{''.join(_tag('li', note) for note in notes)}</ul>"
    ranges = zip(model.input_names, shape.shares_of(model, None), strict=True)
    tables = {
        ("Inputs", "Input", "From", "To", "Importance"): [
            [name, *_extent(model, axis), f"{share:.1%}"]
            for axis, (name, share) in enumerate(ranges)
        ],
        ("Models compared", "Model", "Error", ""): [
            [c.name, percent(c.error), "chosen" * c.chosen] for c in report.compared
        ],
        ("Settings", "Setting", "Value"): [
            [name, setting_text(value)] for name, value in report.hyperparameters.items()
        ],
    }
    for (title, *header), rows in tables.items():
        if rows:
            state = " open" * (len(rows) <= 12)
            yield f"<details{state}>{_tag('summary', title)}{_table(header, rows)}</details>"


def page(model: Model, title: str, history: Sequence[tuple[int, float]] | None = None) -> str:
    report = model.report
    body = [_tag("h1", title), _tag("p", f"Locum {headline(model)}")]
    body += _verdict(model)
    if course := optimisation.course_of(model.metadata):
        body += [_tag("h2", "The optimisation"), _tag("p", course[0]), _charts(course[1])]
        body += [_tag("h2", "The model")]
    body += _accuracy(model)
    if len(model.output_names) > MOST_OUTPUTS:
        body += _all_outputs(model)
    slicer = shape.Slicer(model)
    for output, heading in _featured(model).items():
        body += [_tag("h2", heading), *_one_output(model, output, slicer)]
    if report.suspect_rows:
        body += _suspects(model)
    if history is not None:
        chart = validation.convergence(history)
        shown = _charts([chart]) if len(chart.marks[0].x) else _tag("p", "It has too few runs.")
        body += [_tag("h2", "The study"), shown]
    body += _making(model)
    head = [
        '<meta charset="utf-8">',
        '<meta name="viewport" content="width=device-width, initial-scale=1">',
        _tag("title", title),
        f"<style>{STYLE}{svg.STYLE}</style>",
    ]
    lines = ["<!DOCTYPE html>", '<html lang="en">', "<head>", *head, "</head>", "<body>", *body]
    return "\n".join([*lines, "</body>", "</html>", ""])
