"""A model as a few lines of text."""

from collections.abc import Mapping, Sequence
from typing import Protocol

import numpy as np

from ._levels import Categories
from ._report import Report

MOST_LISTED = 12


class Described(Protocol):
    """What a summary needs of a model."""

    @property
    def report(self) -> Report: ...
    @property
    def input_names(self) -> tuple[str, ...]: ...
    @property
    def output_names(self) -> tuple[str, ...]: ...
    @property
    def _categories(self) -> Categories: ...
    @property
    def _periods(self) -> Mapping[int, float]: ...


def shortened(items: Sequence[str], most: int = MOST_LISTED) -> list[str]:
    """The items, with the tail of a long list replaced by its count."""
    if len(items) <= most:
        return list(items)
    return [*items[: most - 1], f"and {len(items) - most + 1} more"]


def counted(count: int, noun: str) -> str:
    return f"{count} {noun}{'s' * (count != 1)}"


def in_words(items: Sequence[str], most: int = 6) -> str:
    """Such as "a, b and c"; the tail of a long list is counted."""
    if len(items) > most:
        items = [*items[: most - 1], f"{len(items) - most + 1} more"]
    return " and ".join(filter(None, [", ".join(items[:-1]), *items[-1:]]))


def percent(fraction: float, digits: int = 3) -> str:
    if not np.isfinite(fraction):
        return "unknown"
    return f"{100 * fraction:.{digits}g}%" if fraction < 0.995 else f"{100 * fraction:.0f}%"


def setting_text(value: object) -> str:
    if isinstance(value, np.ndarray):
        if value.ndim > 1:
            return f"({value.shape[0]} x {value.shape[1]} matrix)"
        entries = [f"{entry:.3g}" for entry in value]
        return f"[{' '.join(entries if len(entries) <= 6 else [*entries[:4], '...', entries[-1]])}]"
    return f"{value:.4g}" if isinstance(value, float) else str(value)


def headline(model: Described) -> str:
    report = model.report
    kind = "complex output" if np.iscomplexobj(report.y) else "output"
    return (
        f"{report.method} model of {counted(len(report.x), 'run')}, "
        f"{counted(len(model.input_names), 'input')} and {counted(len(model.output_names), kind)}"
    )


def plain_notes(report: Report) -> list[str]:
    return [note for note in report.notes if note not in report.warnings]


def ranked_outputs(report: Report) -> dict[str, int]:
    """The outputs with the least, the median and the greatest relative error."""
    order = np.argsort(np.atleast_1d(report.relative_error), kind="stable")
    return {"best": int(order[0]), "median": int(order[len(order) // 2]), "worst": int(order[-1])}


def _errors(model: Described) -> list[str]:
    report = model.report
    errors = zip(np.atleast_1d(report.loo_error), np.atleast_1d(report.relative_error), strict=True)
    lines = [
        f"{name}: {error:.3g} ({percent(relative)} of its standard deviation)"
        if np.isfinite(error)
        else f"{name}: too few runs to tell"
        for name, (error, relative) in zip(model.output_names, errors, strict=True)
    ]
    if len(lines) <= MOST_LISTED:
        return lines
    return [f"{rank}, {lines[output]}" for rank, output in ranked_outputs(report).items()]


def _settings(report: Report) -> list[str]:
    """One line for the model, and one for each output or level that has settings of its own."""
    groups: dict[str, list[str]] = {}
    for key, value in report.hyperparameters.items():
        owner, _, name = key.rpartition("/")
        groups.setdefault(owner, []).append(f"{name} {setting_text(value)}")
    return [f"{owner}: " * bool(owner) + ", ".join(groups[owner]) for owner in sorted(groups)]


def details(model: Described) -> str:
    """What the verdict leaves out."""
    report = model.report
    compared = [f"{c.name}: {percent(c.error)}{' (chosen)' * c.chosen}" for c in report.compared]
    levels = [
        f"{c.name}: {', '.join(shortened(list(c.levels)))}" for c in model._categories.values()
    ]
    periods = [f"{model.input_names[axis]}: {period:g}" for axis, period in model._periods.items()]
    sections = {
        "Levels": shortened(levels),
        "Periods": shortened(periods),
        f"RMS error ({report.validation})": _errors(model),
        "Settings": shortened(_settings(report)),
        "Compared": shortened(compared),
        "Notes": shortened(plain_notes(report), 20),
    }
    lines = [f"Inputs: {', '.join(shortened(model.input_names))}"]
    for title, entries in sections.items():
        if entries:
            lines += [f"{title}:", *(f"  {entry}" for entry in entries)]
    return "\n".join(lines)
