"""Runs clang-tidy on every C++ source file, or on those named after the build folder."""

import json
import os
import shlex
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

KEPT = ("-D", "-I", "-m", "-std")


def flags_of(command: str) -> list[str]:
    """The flags that change the meaning of the code. The rest are for another compiler."""
    words = shlex.split(command)
    flags = [word for word in words if word.startswith(KEPT)]
    return flags + [f"-isystem{words[i + 1]}" for i, w in enumerate(words) if w == "-isystem"]


def main(build: str, *names: str) -> int:
    entries = json.loads(Path(build, "compile_commands.json").read_text())
    # A vector loop is compiled for several instruction sets; the widest comes last.
    known = {Path(entry["file"]).resolve(): flags_of(entry["command"]) for entry in entries}
    # Examples and tools outside the build see what the C++ tests see.
    fallback = known[Path("tests/cpp/main.cpp").resolve()]
    files = names or subprocess.check_output(["git", "ls-files", "*.cpp"], text=True).split()

    def check(name: str) -> bool:
        flags = ["-std=c++17", *known.get(Path(name).resolve(), fallback)]
        done = subprocess.run(
            ["clang-tidy", "--quiet", name, "--", *flags], capture_output=True, text=True
        )
        if done.returncode != 0:
            print(done.stdout or done.stderr, flush=True)
        return done.returncode == 0

    with ThreadPoolExecutor(os.cpu_count()) as pool:
        failed = list(pool.map(check, files)).count(False)
    print(f"clang-tidy: {failed} of {len(files)} files failed")
    return min(failed, 1)


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
