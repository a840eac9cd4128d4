"""Frequency sweeps: a table of parameters that lists one Touchstone file a run."""

import json
import re
import warnings
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from .._levels import Categories
from .categories import note_categories, read_inputs
from .columns import note_columns, note_failures, remaining_inputs, require_whole_rows
from .names import Names, squeeze
from .runs import choose_inputs, with_needed_text
from .table import FilePath, Floats, Integers, Table, check_shape, listing, on_lines
from .touchstone import (
    Complexes,
    Network,
    format_network,
    read_network,
    renormalised,
    same_reference,
)
from .write import write_atomically

_FILE_NAME = re.compile(r".*\.([sz]\d+p|ts)", re.IGNORECASE)
_CHANNEL = re.compile(r"S(?:(\d)(\d)|\(?(\d+)[_,](\d+)\)?)", re.IGNORECASE)


@dataclass(frozen=True, eq=False)
class Sweeps:
    x: Floats  # (n, d)
    input_names: list[str]
    y: Complexes  # (n, channels * frequencies), frequency fastest
    frequencies: Floats  # Hz
    output_names: list[str]  # one for each column of y, such as S21_1500000000Hz
    lines: Integers
    rows: Integers
    notes: list[str]
    metadata: dict[str, str]  # what write_sweeps needs; the keys begin with "sweep."
    reference: Network  # the file whose ports, frequencies and impedance the others follow
    categories: Categories  # by input; x holds the numbers of their levels


def sweep_column(table: Table) -> str | None:
    """The name of the column that lists Touchstone files, if there is one."""
    columns = _file_columns(table)
    return table.names[columns[0]] if columns else None


def _file_columns(table: Table) -> list[int]:
    return [
        column
        for column, text in table.text.items()
        if 2 * sum(bool(_FILE_NAME.fullmatch(cell)) for cell in text.values()) > len(text)
    ]


def read_sweeps(
    table: Table,
    outputs: Sequence[str] | None,
    inputs: Sequence[str] | None = None,
    *,
    like: Network | None = None,
    aside: Sequence[int] = (),
    categorical: Sequence[str] = (),
) -> Sweeps:
    """Read the listed files. `outputs` picks channels such as S11 and S21; None is all.

    `like`, the reference of another table, takes the place of this one's first file. `aside`
    and `categorical` are as for `select_runs`.
    """
    columns = _file_columns(table)
    if len(columns) != 1:
        found = listing(table.names[i] for i in columns) or "none"
        raise ValueError(f"{table.source}: one column must list Touchstone files; found {found}")
    names, taken = Names(table), {*columns, *aside}
    declared = names.select(categorical, "--categorical") if categorical else []
    x_columns = choose_inputs(names, inputs, remaining_inputs(table, taken)[0], columns, declared)
    first, channels, responses, converted = _read_files(table, columns[0], outputs, like)
    kept = np.array(list(responses), dtype=np.int64)
    require_whole_rows(table, kept)
    y, remarks = np.array(list(responses.values())), list[str]()
    if inputs is None:
        x_columns, remarks = with_needed_text(table, kept, x_columns, y, taken)
    x, categories = read_inputs(table, kept, x_columns, declared)
    labels = [_label(channel) for channel in channels]
    frequencies = first.frequencies
    notes = [
        *table.notes,
        *note_columns(table, "inputs", x_columns),
        *note_categories(categories),
        f"outputs: {listing(labels)} at {len(frequencies)} frequencies "
        f"from {frequencies[0]:g} to {frequencies[-1]:g} Hz",
        *remarks,
        *note_failures(table, np.setdiff1d(np.arange(len(table.lines)), kept), "no file, or NaN"),
    ]
    if converted:
        notes.append(
            f"renormalised the files on {on_lines(table.lines[converted])} "
            "to the reference impedance of "
            + (f"line {table.lines[kept[0]]}" if like is None else "the finest table")
        )
    return Sweeps(
        x=x,
        input_names=[table.names[i] for i in x_columns],
        y=y,
        frequencies=frequencies,
        output_names=[f"{label}_{f:.15g}Hz" for label in labels for f in frequencies],
        lines=table.lines[kept],
        rows=kept,
        notes=notes,
        metadata=_metadata(first, labels),
        reference=first,
        categories=categories,
    )


def _read_files(
    table: Table, column: int, outputs: Sequence[str] | None, like: Network | None
) -> tuple[Network, list[tuple[int, int]], dict[int, Complexes], list[int]]:
    """The first network, the channels, each good row's response, and the rows renormalised."""
    first, channels, responses, converted = None, [], {}, []
    for row, name in table.text[column].items():
        try:
            network = read_network(table.directory / name.replace("\\", "/"))
            if np.isnan(network.s).any():
                continue
            if first is None:
                first = like or network
                channels = _channels(outputs, first.s.shape[1])
                check_shape(name, len(table.lines) * len(channels), len(first.frequencies))
            _require_same_grid(name, network, first)
            s = network.s
            if not same_reference(network, first):
                s = renormalised(network, first)
                converted.append(row)
        except ValueError as error:
            raise ValueError(f"{table.where(row, column)}: {error}") from error
        responses[row] = np.concatenate([s[:, i, j] for i, j in channels])
    if first is None:
        raise ValueError(f"{table.source}: every file in {table.names[column]} holds NaN")
    return first, channels, responses, converted


def _require_same_grid(name: str, network: Network, first: Network) -> None:
    """Interpolating could step over a resonance, so grids may differ only by rounding."""
    ours, theirs = network.frequencies, first.frequencies
    if network.s.shape[1] != first.s.shape[1]:
        raise ValueError(
            f"{name} has {network.s.shape[1]} ports, but the first file has {first.s.shape[1]}"
        )
    tolerance = 1e-3 * np.diff(theirs).min(initial=1e-3 * theirs[-1])
    if len(ours) != len(theirs):
        difference = f"{len(ours)} frequencies, but the first file has {len(theirs)}"
    elif (apart := np.abs(ours - theirs) > tolerance).any():
        i = apart.argmax()
        difference = f"{ours[i]:.12g} Hz where the first file has {theirs[i]:.12g} Hz"
    else:
        return
    raise ValueError(f"{name} has {difference}; export every sweep at the same frequencies")


def _channels(outputs: Sequence[str] | None, ports: int) -> list[tuple[int, int]]:
    """Zero-based (to, from) ports."""
    every = [(i, j) for i in range(ports) for j in range(ports)]
    channels = []
    for name in outputs or ():
        match = _CHANNEL.fullmatch(squeeze(name))
        i, j = (int(port) - 1 for port in match.groups() if port) if match else (-1, -1)
        if (i, j) not in every or (i, j) in channels:
            raise ValueError(
                f"{name!r} is repeated or is not one of the channels {listing(map(_label, every))}"
            )
        channels.append((i, j))
    return channels or every


def _label(channel: tuple[int, int]) -> str:
    return f"S{channel[0] + 1}{'_' * (max(channel) > 8)}{channel[1] + 1}"


def _metadata(network: Network, labels: Sequence[str]) -> dict[str, str]:
    impedance = network.impedance
    if np.all(impedance == impedance[0]):
        impedance = impedance[:1]
    return {
        "sweep.ports": str(network.s.shape[1]),
        "sweep.channels": ",".join(labels),
        "sweep.frequencies": json.dumps(network.frequencies.tolist()),
        "sweep.impedance": json.dumps([impedance.real.tolist(), impedance.imag.tolist()]),
        "sweep.waves": network.waves,
    }


def _from_metadata(metadata: Mapping[str, str]) -> tuple[Network, list[tuple[int, int]]]:
    """A network of zeros over the ports that the channels touch, and the channels within it."""
    try:
        frequencies = np.array(json.loads(metadata["sweep.frequencies"]), dtype=float)
        real, imaginary = np.array(json.loads(metadata["sweep.impedance"]), dtype=float)
        shape = len(frequencies), real.shape[1]
        check_shape("the sweep", shape[0], shape[1] ** 2)
        impedance = np.broadcast_to(real + 1j * imaginary, shape)
        channels = _channels(metadata["sweep.channels"].split(","), shape[1])
        waves = metadata["sweep.waves"]
    except (KeyError, IndexError, TypeError, ValueError) as error:
        raise ValueError(f"the model holds no valid description of a sweep: {error}") from error
    ports = sorted({port for channel in channels for port in channel})
    s = np.zeros((len(frequencies), len(ports), len(ports)), dtype=complex)
    within = [(ports.index(i), ports.index(j)) for i, j in channels]
    return Network(frequencies, s, impedance[:, ports], waves), within


def write_sweeps(
    directory: FilePath, metadata: Mapping[str, str], y: ArrayLike, remarks: Sequence[str] = ()
) -> list[Path]:
    """Write each row of y as design_001.s2p and so on; warns if it lacks some channels.

    `remarks`, if given, hold a comment for each file.
    """
    network, channels = _from_metadata(metadata)
    count, ports = network.impedance.shape
    rows = np.atleast_2d(np.asarray(y, dtype=complex))
    if rows.shape[1:] != (len(channels) * count,):
        raise ValueError(f"y must have shape (n, {len(channels) * count}), not {rows.shape}")
    stored = listing((_label(channel) for channel in channels), len(channels))
    comments = [f"Predicted by Locum: {metadata['sweep.channels']}, stored here as {stored}"]
    if len(channels) < ports**2:
        from .. import LocumWarning

        comments.append(f"Only {stored} are modelled; the other channels are written as zero")
        warnings.warn(comments[-1], LocumWarning, stacklevel=2)
    try:
        Path(directory).mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise ValueError(f"{directory}: cannot make the directory: {error.strerror}") from error
    paths = []
    for number, row in enumerate(rows, 1):
        for (i, j), response in zip(channels, row.reshape(-1, count), strict=True):
            network.s[:, i, j] = response
        paths.append(Path(directory) / f"design_{number:0{max(3, len(str(len(rows))))}}.s{ports}p")
        own = [" ".join(remark.split()) for remark in remarks[number - 1 : number]]
        text = format_network(network, [*comments, *own])
        write_atomically(paths[-1], text.encode("ascii", "backslashreplace"))
    return paths
