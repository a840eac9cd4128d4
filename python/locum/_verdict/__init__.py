"""A model judged in plain words: how good it is, what matters, what is doubtful, what to do."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

from .._summary import headline
from .advice import advice, doubts
from .evidence import Evidence
from .quality import influence, quality

if TYPE_CHECKING:
    from .._model import Model


def verdict(
    model: "Model", suspects: str = "", remarks: Sequence[str] = ()
) -> dict[str, list[str]]:
    """Sentences under their headings.

    `suspects` names the suspect rows as the reader knows them, and `remarks` follow the doubts.
    """
    evidence = Evidence(model)
    found = [*doubts(evidence, suspects), *remarks]
    sections = {
        "How good it is": quality(evidence),
        "Which inputs matter, by steepness": influence(evidence),
        "What is doubtful": found or ["Nothing was found."],
        "What would help most": advice(evidence, bool(found)),
    }
    return {heading: lines for heading, lines in sections.items() if lines}


def verdict_text(model: "Model", suspects: str = "", remarks: Sequence[str] = ()) -> str:
    lines = [f"Locum {headline(model)}"]
    for heading, sentences in verdict(model, suspects, remarks).items():
        lines += [f"{heading}:", *(f"  {sentence}" for sentence in sentences)]
    return "\n".join(lines)
