"""Rewrite a Touchstone file in the plain form that scikit-rf reads correctly."""

import re

UNITS, PARAMETERS, FORMATS = ("hz", "khz", "mhz", "ghz"), tuple("syzgh"), ("ri", "ma", "db")


def _numbers(text: str) -> bool:
    try:
        return bool([complex(word) for word in text.split()])
    except ValueError:
        return False


def _option_line(line: str) -> str:
    """The standard lets the options come in any order, or be left out."""
    options = re.sub(r"(?<![a-z])r\s*=?(?![a-z])", " r ", line[1:].lower()).split()
    chosen = []
    for choices, default in ((UNITS, "ghz"), (PARAMETERS, "s"), (FORMATS, "ma")):
        chosen.append(next((word for word in options if word in choices), default))
        if chosen[-1] in options:
            options.remove(chosen[-1])
    if options and (options[0] != "r" or not all(map(_numbers, options[1:]))):
        raise ValueError(f"cannot understand the option line {line!r}")
    return " ".join(["#", *chosen, "r", *(options[1:] or ["50"])])


def _without_noise(lines: list[str]) -> list[str]:
    """A version 1 two-port's noise is rows of five numbers, from a frequency already passed."""
    rows = [(i, line.split()) for i, line in enumerate(lines) if line[0] not in "!#["]
    end = len(rows)
    while end and len(rows[end - 1][1]) == 5:
        end -= 1
    values = [word for _, words in rows[:end] for word in words]
    if 0 < end < len(rows) and len(values) % 9 == 0 and float(rows[end][1][0]) <= float(values[-9]):
        return lines[: rows[end][0]]
    return lines


def tidy(text: str, two_port: bool) -> str:
    """Comments go, since the parser acts on some. Only HFSS's port impedances mean something."""
    waves = re.search(r"S-parameter uses the \w+ definition", text)
    lines = [f"! {waves[0]}"] if waves else []
    has_options = has_data = in_impedances = in_information = False
    for raw in re.split(r"[\r\n]+", text.replace("\x1a", "")):
        line, _, comment = (part.strip() for part in raw.partition("!"))
        if not line:
            impedances = re.fullmatch(r"port\s+impedances?(.*)", comment, re.IGNORECASE)
            if impedances and has_data and (not impedances[1] or _numbers(impedances[1])):
                lines.append(f"! Port Impedance {impedances[1]}")
                in_impedances = True
            elif in_impedances and _numbers(comment):
                lines[-1] += f" {comment}"
            elif comment:
                in_impedances = False
            continue
        in_impedances = False
        keyword = re.fullmatch(r"\[(.*?)\]\s*(.*)", line)
        name = " ".join(keyword[1].lower().split()) if keyword else ""
        if in_information or name == "begin information":
            in_information = name != "end information"
        elif name == "end":
            break
        elif keyword:
            lines.append(f"[{name.title()}] {keyword[2]}")
        elif line.startswith("#"):
            lines += [] if has_options else [_option_line(line)]
            has_options = True
        else:
            lines.append(re.sub(r"(?<=[\d.])[dD](?=[-+\d])", "e", line))
            has_data = True
    if any(re.match(r"\[Matrix Format\] (lower|upper)", line, re.IGNORECASE) for line in lines):
        # The order means nothing for a triangle, but with any other the parser loses S21.
        lines = [line for line in lines if not line.startswith("[Two-Port Data Order]")]
        lines.append("[Two-Port Data Order] 12_21")
    if two_port and not any(line.startswith("[Version]") for line in lines):
        lines = _without_noise(lines)
    return "\n".join(lines) + "\n"
