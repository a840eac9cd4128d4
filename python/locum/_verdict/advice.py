"""What is doubtful about a model, and what would help it most."""

import re
from collections.abc import Iterator

import numpy as np

from .._summary import counted, in_words
from .evidence import RUNS_AN_INPUT, Evidence, Finding
from .quality import GOOD, POOR, VERY_GOOD

MOST_ADVICE = 2
# An RMS of fewer residuals is often wrong by half.
FEWEST_FOR_AN_ESTIMATE = 10
# A level's own offset and slope take up this many runs, and leave none to check them.
FEW_RUNS_OF_A_LEVEL = 2
# From here on an adjoint, at the price of about one more run, is the cheaper source.
FEWEST_INPUTS_FOR_ADJOINTS = 5
# Where noise is this much of the error, no number of runs gains over a tenth.
NOISE_FLOOR = 0.9
# A model file keeps the fit's findings only as text. By a phrase of a warning, its remedy:
REMEDIES = {
    "code for a failed run": "Leave out the failed runs (--failed VALUE), and fit again.",
    "disagree with": "Check the gradients' signs, units and order, and fit again.",
    "one input at a time": "Runs that change several inputs at once.",
    "only two levels": "Runs between the two levels of each input that has no third.",
}


def _sentence(evidence: Evidence, text: str) -> str:
    names = (*evidence.model.input_names, *evidence.model.output_names)
    is_name = any(text.startswith((f"{name} ", f"{name}:")) for name in names)
    return (text if is_name else text[:1].upper() + text[1:]).rstrip(".") + "."


def _names(evidence: Evidence, axes: list[int]) -> str:
    return in_words([evidence.model.input_names[axis] for axis in axes])


def _rare_levels(evidence: Evidence) -> list[str]:
    return [
        f"{own.name} = {level}"
        for axis, own in evidence.model._categories.items()
        for level, number in own.levels.items()
        if np.count_nonzero(evidence.report.x[:, axis] == number) <= FEW_RUNS_OF_A_LEVEL
    ]


def _ignores_coarse_runs(evidence: Evidence) -> list[bool]:
    """For each fit that weighed a coarse model."""
    return [own.chosen for own in evidence.report.compared if own.name.endswith("without it")]


def doubts(evidence: Evidence, suspects: str) -> Iterator[str]:
    model, report, inputs = evidence.model, evidence.report, len(evidence.varying)
    yield from (_sentence(evidence, warning) for warning in report.warnings)
    if model._is_first_format:
        yield (
            "This is a version 1 file. Its errors come from leaving out single runs, and can be "
            "far too low for sweeps, grids, clusters or few runs."
        )
    if rows := report.suspect_rows:
        where = suspects or "row" + "s" * (len(rows) > 1) + " " + in_words([*map(str, rows)])
        them = "them" if rows[1:] else "it"
        yield f"Check {where}: the other runs predict {them} unusually badly."
    if 1 < evidence.designs < FEWEST_FOR_AN_ESTIMATE:
        yield f"The error is estimated from only {evidence.designs} designs, so it is itself rough."
    if not evidence.has_gradients and report.method != "cokriging":
        is_very_good = all(own.relative <= VERY_GOOD for own in evidence.findings)
        if 1 < evidence.designs <= inputs and not is_very_good:
            yield (
                f"{evidence.designs} designs cannot show the effects of all {inputs} inputs, so "
                "one that matters may be missed."
            )
        if tied := evidence.tied_inputs():
            yield (
                f"{_names(evidence, tied)} change together in the runs, so their effects cannot "
                "be told apart."
            )
    if fixed := np.setdiff1d(range(len(model.input_names)), evidence.varying).tolist():
        yield f"The runs never vary {_names(evidence, fixed)}, so the model knows of no effect."
    if rare := _rare_levels(evidence):
        yield f"There are at most {FEW_RUNS_OF_A_LEVEL} runs with {in_words(rare)}."
    if any(ignored := _ignores_coarse_runs(evidence)):
        yield f"Coarse runs did not help, and are {'' if all(ignored) else 'in part '}ignored."


def _listed_after(evidence: Evidence, phrase: str) -> list[int]:
    """The inputs that the account of the validation lists after a phrase."""
    found = re.search(f"{phrase} (.*?)(, and each |, with |; |$)", evidence.report.validation)
    listed = ", " + re.sub(r" and \d+ more$", "", found[1]) + ", " if found else ""
    return [k for k, name in enumerate(evidence.model.input_names) if f", {name}, " in listed]


def _more_runs(evidence: Evidence, worst: Finding) -> str:
    """Of the kind that the validation had to leave out, since those are what a new design lacks."""
    validation = evidence.report.validation
    if "given groups" in validation:
        return "More groups of runs, rather than more runs in each."
    if axes := _listed_after(evidence, r"\d+ settings of"):
        return f"Runs at new settings of {_names(evidence, axes)}, rather than longer sweeps."
    if "clusters of runs" in validation:
        return "Runs in the gaps between the clusters; `locum suggest` picks them."
    if axes := _listed_after(evidence, "each inner level of"):
        axes.sort(key=lambda axis: -worst.shares[axis])
        return f"Runs between the levels of {_names(evidence, axes)}; `locum suggest` picks them."
    if evidence.report.method == "cokriging":
        return "More fine runs, and coarse ones wherever those are sparse."
    inputs = len(evidence.varying)
    if not evidence.has_gradients and evidence.designs < RUNS_AN_INPUT * inputs / 2:
        return (
            f"More runs: {evidence.designs} designs are few for {counted(inputs, 'input')}. "
            "`locum suggest` picks them."
        )
    return "More runs; `locum suggest` picks them."


def _against_noise(evidence: Evidence, worst: Finding) -> str:
    name = worst.response.name
    if evidence.noise_is_measured:
        return (
            f"Less scatter in {name}: converge the runs further, or add an input that is missing. "
            "More runs sharpen the mean response, but cannot predict the scatter."
        )
    return (
        f"If {name} is noisy, converge the runs further; if it is exact, its fine detail needs "
        "more runs. Rerunning a few designs, changed very slightly, tells which."
    )


def _remedies(evidence: Evidence) -> Iterator[str]:
    """The most pressing first: faults in the data, then the method, then more data."""
    model, report = evidence.model, evidence.report
    if model._is_first_format:
        yield "Fit the runs again, for an error estimate that allows for their design."
    yield from (cure for sign, cure in REMEDIES.items() if any(sign in w for w in report.warnings))
    if any(np.isnan(own.error) for own in evidence.findings):
        yield "More runs; `locum suggest` picks them."
        return
    worst = max(evidence.findings, key=lambda own: own.relative)
    if rare := _rare_levels(evidence):
        yield f"More runs with {in_words(rare)}."
    if worst.relative <= VERY_GOOD:
        return
    if evidence.share_of_suspects() > 0.5:
        yield (
            "Check the runs named above, which hold most of the error. If they are right, add "
            "runs near them."
        )
    if not model.has_std and not report.compared:
        yield "Try the automatic fit (--method auto), which compares several kinds of model."
    if worst.is_mostly_noise:
        yield _against_noise(evidence, worst)
        if worst.noise > NOISE_FLOOR * worst.error and worst.relative <= POOR:
            return
    yield _more_runs(evidence, worst)
    had_gradients = evidence.has_gradients or any("the gradients" in note for note in report.notes)
    slopes = len(evidence.varying) - len(model._categories)
    if not had_gradients and slopes >= FEWEST_INPUTS_FOR_ADJOINTS and worst.relative > GOOD:
        yield f"Gradients, if the solver has an adjoint: each run would add {slopes} slopes."


def advice(evidence: Evidence, has_doubts: bool) -> list[str]:
    if all(own.spread == 0 for own in evidence.findings) and evidence.designs > 1:
        return ["No output changes: check that these are the right columns."]
    lead = "Look into the doubts above." if has_doubts else "Nothing more seems needed."
    confirm = f"{lead} A few fresh runs would confirm the error; see `locum validate`."
    return list(_remedies(evidence))[:MOST_ADVICE] or [confirm]
