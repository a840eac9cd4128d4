"""Runs every benchmark, or those named, and rewrites their pages and the table of targets."""

import argparse
import ast
import importlib.metadata
import json
import os
import re
import subprocess
import sys
import tempfile
from pathlib import Path

from harness import ROOT, Targets, markdown_table

TITLES = {
    "dense_rbf": "Dense RBF",
    "fit_speed": "The speed of the default fit",
    "real_data": "Accuracy on real data",
    "standard_functions": "Accuracy on standard functions",
    "structure": "Scales, categories and noise",
    "trust": "The error estimate",
    "threads": "Threads and updates",
    "kriging_scale": "Large kriging",
    "sampling": "Adaptive sampling",
    "sampling_speed": "The speed of sampling",
    "stopping": "Stopping on a tolerance",
    "optimiser": "Optimising a solver",
    "partial_post": "The partial-height post",
    "sparse": "Sparse RBF",
    "multi_fidelity": "Multi-fidelity",
    "cokriging_trust": "The error estimate of co-kriging",
    "coarse_adjoints": "Co-kriging with coarse adjoints",
    "green": "Green's functions",
    "helmholtz": "The Helmholtz operator",
    "latency": "One point from C++",
}
PEERS = [
    "scipy",
    "smt",
    "pylibkriging",
    "egobox",
    "optuna",
    "scikit-learn",
    "gpytorch",
    "adaptive",
    "fmm3dpy",
]
INDEX = ROOT / "docs" / "benchmarks.md"
INTRODUCTION = """# Benchmarks

    pip install ".[peers,examples]"
    python benchmarks/run_all.py            # or name some: dense_rbf sparse ...

The command rewrites this page and those under `benchmarks/`, which give the protocols and the full
tables, losses included. Peers run on the same cores and data in the same run: read times as ratios,
since the machine is shared and its speed varies by up to a factor of two. `LOCUM_DATA` names the
folder of [public data sets](benchmarks/data.md); what needs them is skipped without it.
"""


def script(name: str) -> Path:
    return ROOT / "benchmarks" / f"{name}.py"


def machine() -> str:
    from locum import _core

    facts = dict(re.findall(r"^(.+?)\s*: (.*)$", Path("/proc/cpuinfo").read_text(), re.MULTILINE))
    name = facts.get("model name", "an unnamed processor")
    # Virtual machines give one name to processors of very different speed.
    generation = f" (family {facts['cpu family']})" if "cpu family" in facts else ""
    cores = len(os.sched_getaffinity(0))
    return f"{name}{generation}, {cores} core{'s' * (cores > 1)}, {_core.simd_level}"


def run(name: str) -> tuple[str, list[list[str]]]:
    """The benchmark's output, and its rows of targets."""
    with tempfile.NamedTemporaryFile("r", encoding="utf-8") as targets:
        environment = os.environ | {"LOCUM_TARGETS": targets.name}
        output = subprocess.check_output([sys.executable, script(name)], env=environment, text=True)
        return output, [json.loads(line) for line in targets]


def write_page(name: str, output: str, rows: list[list[str]]) -> str:
    """Returns the page's section of the index."""
    parts = [
        f"# {TITLES[name]}",
        f"    python benchmarks/{name}.py",
        ast.get_docstring(ast.parse(script(name).read_text(encoding="utf-8"))),
        f"Measured on {machine()}. Any targets are on [the main page](../benchmarks.md).",
        output,
    ]
    page = re.sub(r"\n{3,}", "\n\n", "\n\n".join(parts)).replace("\n### ", "\n## ")
    (INDEX.with_suffix("") / f"{name}.md").write_text(page.rstrip() + "\n", encoding="utf-8")
    link = f"[Protocol and details](benchmarks/{name}.md). Measured on {machine()}.\n"
    return f"{link}\n{markdown_table(Targets.HEADER, rows)}\n" if rows else link


def version(peer: str, index: str) -> str:
    """One that is not installed took no part, so its figures and its version stay."""
    try:
        return importlib.metadata.version(peer)
    except importlib.metadata.PackageNotFoundError:
        stated = re.search(rf"{peer} ([\d.]*\d)", index)
        return stated[1] if stated else "not installed"


def update_index(title: str, section: str) -> None:
    text = INDEX.read_text(encoding="utf-8") if INDEX.exists() else ""
    sections = dict(part.split("\n\n", 1) for part in text.split("\n## ")[1:]) | {title: section}
    versions = ", ".join(f"{peer} {version(peer, text)}" for peer in PEERS)
    body = "".join(f"\n## {t}\n\n{sections[t]}" for t in TITLES.values() if t in sections)
    INDEX.write_text(f"{INTRODUCTION}\nPeers: {versions}.\n{body}", encoding="utf-8")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", help=", ".join(TITLES))
    names = parser.parse_args().names or TITLES
    for unknown in set(names) - set(TITLES):
        parser.error(f"there is no benchmark {unknown}")
    for name in names:
        section = write_page(name, *run(name))
        update_index(TITLES[name], section)
        print(f"## {TITLES[name]}\n\n{section}", flush=True)


if __name__ == "__main__":
    main()
