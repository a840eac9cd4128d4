"""`locum explore`: run an external program wherever the sampler asks."""

import argparse
import math
from concurrent.futures import ThreadPoolExecutor

import locum

from .._explore import ExploringLoop
from .._simulation import positive_or_none, report_failures, rescuing
from .common import Commands, add_command, say
from .driving import (
    add_program_options,
    check_files,
    drive,
    output_names,
    program_of,
    read_budget_and_jobs,
    read_outputs,
    saying_notes,
    write_runs,
)
from .study import add_strategy_option, add_study_options, bounds_of, names_of, parse_bounds


def run(options: argparse.Namespace) -> None:
    check_files(options.journal, None, {"-o": options.output})
    ranges = parse_bounds(options.bounds)
    inputs = names_of(ranges)
    outputs = read_outputs(options, inputs)
    if options.strategy == "quadric_difference" and not options.gradients:
        raise ValueError("--strategy quadric_difference needs --gradients")
    tolerance = positive_or_none(options.tolerance, "--tolerance")
    budget, jobs = read_budget_and_jobs(options)
    program = program_of(options.command, options, ranges, outputs)
    sampler = locum.Sampler(
        bounds_of(ranges), strategy=options.strategy, journal=options.journal, seed=options.seed
    )
    with saying_notes(), rescuing(sampler, options.journal):
        with ThreadPoolExecutor(jobs) as threads:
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
            drive(loop, [program])
        report_failures(sampler)
        outputs = output_names(outputs, sampler)
        write_runs(None, sampler, inputs, outputs)
    runs, error = loop.history[-1]
    estimate = "" if math.isnan(error) else f"; estimated error {error:.2g} standard deviations"
    say([f"stopped on the {loop.stopped} after {runs} runs{estimate}"])
    if options.output is not None:
        sampler._fit(inputs, outputs).save(options.output)
        say([f"Saved {options.output}"])


def add_parser(commands: Commands) -> None:
    parser = add_command(commands, "explore", "Run a program where that helps a model most.", run)
    add_study_options(parser)
    add_strategy_option(parser)
    add_program_options(parser, "The table of all runs goes to standard output.")
    parser.add_argument(
        "--tolerance",
        type=float,
        help="stop once fresh runs confirm this error, in standard deviations",
    )
