"""`locum explore`: run an external program wherever the sampler asks."""

import argparse
import math
import os
import signal
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager

import numpy as np

import locum

from .. import _tables
from .._arrays import whole_number
from .._explore import ExploringLoop
from .._runs import points_of
from .._simulation import positive_or_none, report_failures, rescuing
from .common import Commands, add_command, check_destination, on_terminal, real_columns, say
from .program import STOPPING_SIGNALS, CannotStart, Program
from .study import add_study_options, bounds_of, names_of, parse_bounds


@contextmanager
def patient_signals(program: Program) -> Iterator[None]:
    """A first Ctrl-C lets the runs under way finish. A second, or SIGTERM, kills them."""
    interrupted = False

    def handle(number: int, _: object) -> None:
        nonlocal interrupted
        if interrupted or number != signal.SIGINT:
            program.stop()
        else:
            say(["waiting for the runs under way; press Ctrl-C again to give them up"])
        interrupted = True
        raise KeyboardInterrupt

    heeded = [number for number in STOPPING_SIGNALS if signal.getsignal(number) != signal.SIG_IGN]
    before = {number: signal.signal(number, handle) for number in heeded}
    try:
        yield
    finally:
        program.stop()
        for number, handler in before.items():
            signal.signal(number, handler)


@contextmanager
def saying_notes() -> Iterator[None]:
    """An exception's notes tell where the finished runs are kept."""
    try:
        yield
    except BaseException as error:
        say(getattr(error, "__notes__", []))
        raise


def output_names(given: list[str], sampler: locum.Sampler) -> list[str]:
    k = sampler.y[0].size
    if given and len(given) != k:
        raise ValueError(f"--outputs names {len(given)} outputs, but the journal's runs have {k}")
    return given or (["y"] if k == 1 else [f"y{output}" for output in range(k)])


def write_runs(sampler: locum.Sampler, inputs: list[str], outputs: list[str]) -> None:
    """The table that `fit` and `suggest` read; a failed run has NaN for its results."""
    runs = sampler._runs()
    results = real_columns(outputs, sampler.y)
    if (gradients := sampler.gradients) is not None:
        results += real_columns([f"d{y}/d{x}" for y in outputs for x in inputs], gradients)
    values = np.full((len(runs), len(results)), np.nan)
    values[[not run.failed for run in runs]] = np.column_stack([column for _, column in results])
    names = inputs + [name for name, _ in results]
    _tables.write_csv(
        None, names, np.hstack([points_of(runs, len(inputs)), values]), sampler._categories
    )


def run(options: argparse.Namespace) -> None:
    check_destination(options.output, options.journal)
    files = [os.path.realpath(path) for path in (options.output, options.journal) if path]
    if len(set(files)) < len(files):
        raise ValueError(f"-o {options.output} would overwrite the journal; choose another name")
    ranges = parse_bounds(options.bounds)
    inputs = names_of(ranges)
    outputs = [name.strip() for name in options.outputs.split(",")] if options.outputs else []
    if not all(outputs) or len({*inputs, *outputs}) < len(inputs) + len(outputs):
        raise ValueError("--outputs must be names that differ from each other and the inputs'")
    if options.strategy == "quadric_difference" and not options.gradients:
        raise ValueError("--strategy quadric_difference needs --gradients")
    budget = whole_number(options.budget, "--budget", least=1)
    jobs = whole_number(options.jobs, "--jobs", least=1)
    tolerance = positive_or_none(options.tolerance, "--tolerance")
    timeout = positive_or_none(options.timeout, "--timeout")
    levels = [own.levels for own in ranges]
    program = Program(
        options.command, inputs, len(outputs) or None, options.gradients, timeout, levels
    )
    sampler = locum.Sampler(
        bounds_of(ranges), strategy=options.strategy, journal=options.journal, seed=options.seed
    )
    with saying_notes(), rescuing(sampler, options.journal):
        if earlier := len(sampler._runs()):
            say([f"resuming after {earlier} runs"])
        with ThreadPoolExecutor(jobs) as threads, patient_signals(program):
            loop = ExploringLoop(
                program,
                sampler,
                budget,
                options.gradients,
                threads,
                jobs,
                None,
                tolerance=tolerance,
            )
            try:
                loop.run(on_terminal())
            except CannotStart as cause:
                raise ValueError(str(cause)) from None
        report_failures(sampler)
        outputs = output_names(outputs, sampler)
        write_runs(sampler, inputs, outputs)
    runs, error = loop.history[-1]
    estimate = "" if math.isnan(error) else f"; estimated error {error:.2g} standard deviations"
    say([f"stopped on the {loop.stopped} after {runs} runs{estimate}"])
    if options.output is not None:
        sampler._fit(inputs, outputs).save(options.output)
        say([f"Saved {options.output}"])


def add_parser(commands: Commands) -> None:
    parser = add_command(commands, "explore", "Run a program where that helps a model most.", run)
    parser.usage = "locum explore --bounds NAME=LOW:HIGH ... --budget N [options] -- COMMAND ..."
    parser.epilog = (
        "The inputs are added to COMMAND's arguments, or replace {NAME} within them. No shell is "
        "used. The last line that it prints must hold the outputs and then, with --gradients, each "
        "one's derivatives. The table of all runs goes to standard output."
    )
    add_study_options(parser)
    parser.add_argument("--budget", type=int, required=True, metavar="N", help="the most runs")
    parser.add_argument(
        "--tolerance",
        type=float,
        help="stop once fresh runs confirm this error, in standard deviations",
    )
    parser.add_argument("--journal", help="a file that keeps every run; the same command resumes")
    parser.add_argument("--outputs", metavar="A,B", help="names for the values that it prints")
    parser.add_argument("--gradients", action="store_true", help="it prints derivatives too")
    parser.add_argument("--jobs", type=int, default=1, help="runs at once (default: 1)")
    parser.add_argument("--timeout", type=float, metavar="SECONDS", help="kill a longer run")
    parser.add_argument("-o", "--output", metavar="MODEL", help="fit a model and save it here")
    parser.add_argument("command", nargs="+", metavar="COMMAND", help="the program, after --")
