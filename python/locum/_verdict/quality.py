"""How good each output is, and which inputs it follows."""

from collections import Counter

import numpy as np

from .._summary import in_words, percent
from .evidence import SLIGHT_SHARE, Evidence, Finding
from .responses import MOST_RESPONSES, hertz

# Errors over the standard deviation. They leave 0.1%, 1%, 9% and half of the variance unexplained.
VERY_GOOD, GOOD, FAIR, POOR = 0.03, 0.1, 0.3, 0.7
GRADES = {VERY_GOOD: "very good", GOOD: "good", FAIR: "fair", POOR: "poor", np.inf: "of little use"}
WORST_SHOWN = 3
MOST_LEADERS = 5
# The leading inputs are named until they hold this much of the squared slope.
LEADING_SHARE = 0.9
# Below this share, an input would be dismissed, so its effect across its range is checked too.
GENTLE_SHARE = 0.05


def grade(relative: float) -> str:
    return next((word for most, word in GRADES.items() if relative <= most), "not known")


def rough(error: float) -> str:
    """To two digits, with no exponent below a million."""
    return f"{float(f'{error:.2g}'):g}"


def _accuracy(evidence: Evidence, finding: Finding) -> str:
    name, outputs, frequencies = finding.response
    if np.isnan(finding.error):
        return f"{name}: not known; there are too few runs to tell."
    if finding.spread == 0:
        return f"{name}: the same in every run."
    text = (
        f"{name}: {grade(finding.relative)}. Expect an RMS error of {rough(finding.error)}, "
        f"{percent(finding.relative, 2)} of its standard deviation"
    )
    if frequencies is not None:
        errors = evidence.errors[outputs]
        worst = int(np.nanargmax(errors))
        text += f"; most at {hertz(frequencies[worst])}, {rough(errors[worst])}"
    if finding.is_mostly_noise and finding.relative > VERY_GOOD:
        kind = "is scatter between repeats" if evidence.noise_is_measured else "looks like noise"
        text += f". Most of that {kind} ({rough(finding.noise)})"
    return text + "."


def quality(evidence: Evidence) -> list[str]:
    findings = evidence.findings
    if len(findings) <= MOST_RESPONSES:
        lines = [_accuracy(evidence, finding) for finding in findings]
    else:
        ranked = sorted(findings, key=lambda own: np.nan_to_num(own.relative, nan=np.inf))
        grades = Counter(
            grade(own.relative) if own.spread > 0 or np.isnan(own.error) else "constant"
            for own in ranked
        )
        counts = in_words([f"{count} {word}" for word, count in grades.items()])
        median = percent(ranked[len(ranked) // 2].relative, 2)
        lines = [f"Of {len(ranked)}: {counts}. The median error is {median}. The worst are:"]
        lines += [_accuracy(evidence, finding) for finding in ranked[::-1][:WORST_SHOWN]]
    if "given groups" in evidence.report.validation:
        lines.append("These are errors for a new group of runs.")
    return lines


def _leaders(evidence: Evidence, findings: list[Finding]) -> str:
    names, shares = evidence.model.input_names, np.mean([own.shares for own in findings], axis=0)
    relative = max(own.relative for own in findings)
    if not relative <= POOR:
        return "the model is too rough to tell"
    order = evidence.varying[np.argsort(-shares[evidence.varying], kind="stable")].tolist()
    count = max(1, int(np.count_nonzero(shares >= SLIGHT_SHARE)))
    if count > MOST_LEADERS + 1:
        count = min(int(np.searchsorted(np.cumsum(shares[order]), LEADING_SHARE)) + 1, MOST_LEADERS)

    def listed(axes: list[int]) -> str:
        return ", ".join(f"{names[axis]} {shares[axis]:.0%}" for axis in axes)

    def named(axes: list[int]) -> str:
        return f"the other {len(axes)}" if axes[3:] else in_words([names[axis] for axis in axes])

    # A gentle slope across a whole range can outweigh a steep ripple.
    gentle = [axis for axis in order if shares[axis] < GENTLE_SHARE]
    if gentle and len(steep := order[: -len(gentle)]) in range(1, MOST_LEADERS + 1):
        moved = evidence.share_of_variance(gentle, findings)
        if moved > GENTLE_SHARE + 3 * shares[gentle].sum():
            share = f"about {min(moved, 1):.0%} of the variance"
            return f"{listed(steep)}; less steep, yet behind {share}: {named(gentle)}"
    text, others = listed(order[:count]), order[count:]
    if not others:
        return text
    which = named(others)
    if (rest := shares[others].sum()) >= 2 * SLIGHT_SHARE:
        return f"{text}; {which} {rest:.0%}" + " together" * (len(others) > 1)
    # A rough model may have missed a small effect.
    return f"{text}; {'little' if relative <= GOOD else 'no clear'} effect of {which}"


def influence(evidence: Evidence) -> list[str]:
    findings = [own for own in evidence.findings if own.spread > 0 and own.shares.any()]
    if len(evidence.varying) < 2 or not findings:
        return []
    if len(evidence.findings) <= MOST_RESPONSES:
        return [f"{own.response.name}: {_leaders(evidence, [own])}." for own in findings]
    findings = [own for own in findings if own.relative <= POOR] or findings
    return [f"On average over {len(findings)}: {_leaders(evidence, findings)}."]
