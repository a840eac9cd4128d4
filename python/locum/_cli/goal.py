"""What `locum optimize` and `locum suggest` share: the options that say which design is best."""

import argparse
from collections.abc import Sequence
from typing import Any

from .limits import (
    LIMIT_FORMS,
    add_limit_options,
    condition,
    index_of,
    parse_limits,
    parse_mask,
    separate,
)


def add_goal_options(parser: argparse.ArgumentParser) -> None:
    objective = parser.add_mutually_exclusive_group()
    objective.add_argument("--minimize", metavar="NAME", help="the output to make least")
    objective.add_argument("--maximize", metavar="NAME", help="the output to make greatest")
    add_limit_options(parser)
    parser.add_argument("--integer", metavar="A,B", help="inputs that take whole numbers only")


def has_goal(options: argparse.Namespace) -> bool:
    return bool(options.minimize or options.maximize or options.limits or options.mask)


def outputs_named(options: argparse.Namespace) -> str | None:
    """The objective and the limited outputs, as `--outputs` would list them."""
    names = [options.minimize or options.maximize]
    names += [
        condition(item, "--limits", LIMIT_FORMS, True)[0] for item in separate(options.limits)
    ]
    return ",".join(dict.fromkeys(names)) if names[0] else None


def integer_axes(options: argparse.Namespace, inputs: Sequence[str]) -> list[int]:
    names = options.integer.split(",") if options.integer else []
    return [index_of(name, inputs, "--integer", "input") for name in names]


def read_goal(
    options: argparse.Namespace, outputs: Sequence[str], is_complex: bool = False
) -> dict[str, Any]:
    """`Optimizer`'s keywords."""
    limits = parse_limits(options.limits, outputs, is_complex=is_complex)
    goal: dict[str, Any] = {
        "limits": {outputs.index(str(name)): ends for name, ends in limits.items()},
        "maximize": bool(options.maximize),
    }
    name = options.maximize or options.minimize
    if mask := parse_mask(options.mask, outputs, is_complex=is_complex):
        if name:
            raise ValueError(
                "--mask is the whole objective, so leave out --minimize and --maximize"
            )
        return goal | {"mask": mask.bands, "frequencies": mask.frequencies}
    if name:
        option = "--maximize" if options.maximize else "--minimize"
        return goal | {"output": index_of(name, outputs, option, "output")}
    free = [own for own in outputs if own not in limits or len(outputs) == 1]
    if len(free) != 1:
        raise ValueError("name the objective with --minimize or --maximize")
    return goal | {"output": outputs.index(free[0])}
