"""Runs clang-tidy on every C++ source file, or on those named after the build folder.

Most of its time goes on Eigen's and pybind11's headers, so a folder's files are first checked as
one. If that fails, each is checked alone.
"""

import json
import os
import re
import shlex
import subprocess
import sys
import tempfile
from collections import defaultdict
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

KEPT = ("-D", "-I", "-m", "-std")

Flags = tuple[str, ...]


def flags_of(command: str) -> Flags:
    """The flags that change the meaning of the code. The rest are for another compiler."""
    words = shlex.split(command)
    flags = [word for word in words if word.startswith(KEPT)]
    return (*flags, *(f"-isystem{words[i + 1]}" for i, w in enumerate(words) if w == "-isystem"))


def sources_of(unit: str) -> list[Path]:
    """The file itself, or those that a unity build has joined in it."""
    joined = re.findall(r'#include "(.*[.]cpp)"', Path(unit).read_text(encoding="utf-8"))
    return [Path(name).resolve() for name in joined or [unit]]


def findings(path: Path, flags: Flags) -> str:
    done = subprocess.run(
        ["clang-tidy", "--quiet", "--config-file=.clang-tidy", path, "--", "-std=c++17", *flags],
        capture_output=True,
        text=True,
    )
    return "" if done.returncode == 0 else done.stdout or done.stderr or f"{path}: no output"


def pass_as_one(paths: list[Path], flags: Flags) -> bool:
    with tempfile.NamedTemporaryFile(suffix=".cpp") as joined:
        joined.write(b"\n".join(path.read_bytes() for path in paths))
        joined.flush()
        return not findings(Path(joined.name), (*flags, f"-iquote{paths[0].parent}"))


def failures(paths: list[Path], flags: Flags) -> list[str]:
    if len(paths) > 1 and pass_as_one(paths, flags):
        return []
    return [found for path in paths if (found := findings(path, flags))]


def main(build: str, *names: str) -> int:
    entries = json.loads(Path(build, "compile_commands.json").read_text())
    # A vector loop is compiled for several instruction sets; the widest comes last.
    known = {path: flags_of(e["command"]) for e in entries for path in sources_of(e["file"])}
    # Examples and tools outside the build see what the C++ tests see.
    fallback = known[Path("tests/cpp/main.cpp").resolve()]
    files = names or subprocess.check_output(["git", "ls-files", "*.cpp"], text=True).split()
    groups: defaultdict[tuple[Path, Flags], list[Path]] = defaultdict(list)
    for path in (Path(name).resolve() for name in files):
        groups[path.parent, known.get(path, fallback)].append(path)

    with ThreadPoolExecutor(os.cpu_count()) as pool:
        by_group = pool.map(failures, groups.values(), (flags for _, flags in groups))
        failed = [found for group in by_group for found in group]
    print(*failed, f"clang-tidy: {len(failed)} of {len(files)} files failed", sep="\n")
    return min(len(failed), 1)


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
