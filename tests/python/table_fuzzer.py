"""Damage sample tables at random. Reading one must give runs or a ValueError, and soon.

`tests/slow/fuzz_tables` runs this for minutes; test_tables_fuzz.py runs its first cases.
"""

import argparse
import contextlib
import functools
import io
import random
import re
import signal
import sys
import time
import traceback
import warnings
import zipfile
from collections import Counter
from pathlib import Path

import numpy as np
import solver_files as files

from locum._cli import fit
from locum._cli.common import open_table
from locum._cli.levels import read_levels
from locum._tables import select_points

PARSER = argparse.ArgumentParser()
fit.add_parser(PARSER.add_subparsers())
PIECES = [
    *",;\t |\"'()[]{}=#%!/@:*-+.\n\r\f\0\\°∠µ²٣",
    *("1e999", "1e-999", "nan", "inf", "0", "-0", "1,5", "1.0D3", "99999999999999999999", "1+2i"),
    *("w=1", "w=2k", "w='3mm'", " e 6", "Hz", "[GHz]", "(1,2)", "3*1.0", "re_", "im_", "Total"),
    *("\nZONE I=2 F=BLOCK\n", "\nVARIABLES=", "\nsep=;\n", "\n# w=5\n", "P1 - a [m]", "a.s2p"),
]
# Processor seconds. More than a guarded reader may spend, and a thousand times a usual case.
PATIENCE = 10


@functools.cache
def samples():
    """Pairs of a file and its outputs: the texts, then the others."""
    texts = [(text, outputs) for text, outputs, _ in files.STUDIES.values()]
    texts += [(files.complex_table(form), "S11") for form in files.COMPLEX]
    texts += [("Run;a;metal;y;dy/da\n;mm;;N;\n1;1,5;tin;2;1\n2;1,5;zinc;3;\n3;2;tin;-;4\n", "y")]
    arrays, rows = files.columns(), [["f", "w", "y"], *files.ROWS]
    np.savez(archive := io.BytesIO(), **arrays, z=1j * arrays["y"], m=np.array(["a", "b"] * 6))
    others = [
        archive.getvalue(),
        files.matlab(arrays),
        files.matlab(arrays, format="4"),
        files.matlab({"s": arrays, "c": np.array(["a", 1], dtype=object), "z": 1j * arrays["y"]}),
        files.hdf5(arrays | {"g/m": np.array([b"a", b"b"] * 6)}),
        files.hdf5(arrays, as_matlab=True),
        files.parquet(arrays | {"m": ["a", "b"] * 6, "v": [[1.0, 2.0]] * 12}),
        files.workbook([*rows, ["w=3"], [1, 2, ("=A1", 3)]]),
    ]
    return texts, [(content, "y") for content in others]


def damage_text(rng, text):
    for _ in range(rng.choice([1, 1, 2, 3, 8])):
        parts = rng.choice([list, str.splitlines, re.compile(r"[\w.]+|\W").findall])
        items = text.splitlines(keepends=True) if parts is str.splitlines else parts(text)
        items = items or [""]
        i, j = rng.randrange(len(items)), rng.randrange(len(items))
        match rng.randrange(8):
            case 0:
                del items[i : i + rng.choice([1, 1, 3, len(items)])]
            case 1:
                items[i], items[j] = items[j], items[i]
            case 2:
                items.insert(i, items[j])
            case 3:
                items[i] = rng.choice(PIECES)
            case 4:
                items.insert(i, rng.choice(PIECES))
            case 5:
                items.insert(i, rng.choice(rng.choice(samples()[0])[0].splitlines(keepends=True)))
            case 6:
                piece = rng.choice(PIECES)
                items = [piece if item == items[i] else item for item in items]
            case 7:  # long runs find slow patterns
                items[i] = rng.choice([items[i][:40], *PIECES[:40]]) * rng.choice([2] * 20 + [3000])
        text = "".join(items)[:200_000]
    return text


def damage_bytes(rng, content):
    if content.startswith(b"PK") and rng.random() < 0.8:  # inside, or the checksum finds it all
        with (
            zipfile.ZipFile(io.BytesIO(content)) as old,
            zipfile.ZipFile(file := io.BytesIO(), "w") as new,
        ):
            chosen = rng.choice(old.namelist())
            for name in old.namelist():
                member = old.read(name)
                new.writestr(name, damage_bytes(rng, member) if name == chosen else member)
        return file.getvalue()
    data = bytearray(content)
    for _ in range(rng.choice([1, 1, 2, 8])):
        data[rng.randrange(len(data))] = rng.choice([0, 1, 255, 48, 57, rng.randrange(256)])
    return bytes(data[: rng.choice([len(data)] * 9 + [rng.randrange(len(data))])])


def make_case(seed):
    """A file, and the options to read it with."""
    rng = random.Random(seed)
    texts, others = samples()
    if rng.random() < 0.9:
        text, outputs = rng.choice(texts)
        content = damage_text(rng, text).encode(rng.choice(["utf-8"] * 9 + ["utf-16"]))
        content = damage_bytes(rng, content) if content and rng.random() < 0.05 else content
    else:
        content, outputs = rng.choice(others)
        content = damage_bytes(rng, content)
    arguments = [f"--outputs={rng.choice([outputs] * 5 + ['2', '2,3', '*y*', 'S*'])}"]
    for option in ("--sweep=1", "--inputs=1,w", "--decimal=,", "--groups=1", "--failed=2"):
        arguments += [option] * (rng.random() < 0.08)
    return content, arguments


def run_case(seed, folder):
    """Whether the file was read. Anything but a ValueError that names its cause is raised."""
    content, arguments = make_case(seed)
    (path := Path(folder) / "case.mat").write_bytes(content)
    options = PARSER.parse_args(["fit", str(path), "-o", "-", *arguments])
    try:
        with contextlib.redirect_stderr(io.StringIO()), warnings.catch_warnings(action="error"):
            table = open_table(options.table, options)
            (runs,) = read_levels(table, options)
            assert runs.x.shape == (len(runs.lines), len(runs.input_names))
            assert runs.y.shape == (len(runs.lines), len(runs.output_names))
            assert runs.x.size and np.isfinite(runs.x).all() and not np.isinf(runs.y).any()
            select_points(table, runs.input_names, runs.categories)
    except ValueError as error:
        # One from NumPy or from unpacking would name neither the file nor an option.
        if not str(error).startswith((str(path), "--")):
            raise
        return False
    return True


def main(folder, seconds, first):
    def give_up(*_):
        raise KeyboardInterrupt("too slow")  # not an Exception, which a reader might catch

    signal.signal(signal.SIGPROF, give_up)
    counts, end = Counter(), time.monotonic() + seconds
    for seed in range(first, first + 10**9):
        if time.monotonic() > end:
            break
        signal.setitimer(signal.ITIMER_PROF, PATIENCE)
        try:
            counts["read" if run_case(seed, folder) else "refused"] += 1
        except (Exception, KeyboardInterrupt) as error:
            if isinstance(error, KeyboardInterrupt) and not error.args:
                raise
            counts["failed"] += 1
            (Path(folder) / "case.mat").rename(Path(folder) / f"seed-{seed}")
            print(f"seed {seed}:", *make_case(seed)[1], "\n" + traceback.format_exc(-3), flush=True)
    signal.setitimer(signal.ITIMER_PROF, 0)
    print(*(f"{counts[kind]} {kind}" for kind in ("read", "refused", "failed")), sep=", ")
    return counts["failed"] > 0


if __name__ == "__main__":
    sys.exit(main(sys.argv[1], float(sys.argv[2]), int(sys.argv[3])))
