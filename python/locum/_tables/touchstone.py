"""One Touchstone file: read through scikit-rf, written directly."""

import io
import warnings
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from .read import read_bytes
from .table import Floats
from .text import decode

Complexes: TypeAlias = NDArray[np.complex128]


@dataclass(frozen=True, eq=False)
class Network:
    frequencies: Floats  # (f,), in Hz
    s: Complexes  # (f, ports, ports)
    impedance: Complexes  # (f, ports), the reference of each port
    waves: str  # scikit-rf's name for the wave definition, which matters if impedance is complex


def _scikit_rf() -> Any:
    try:
        import skrf  # type: ignore[import-untyped, unused-ignore]
    except ImportError:
        raise ValueError("Touchstone files need scikit-rf: pip install 'locum[rf]'") from None
    return skrf


def read_network(path: Path) -> Network:
    stream = io.StringIO(decode(str(path), read_bytes(path), None)[0])
    stream.name = path.name  # the parser takes the number of ports from the extension
    # Not skrf.Network(path): that first tries to unpickle the file, which can run code.
    parse = _scikit_rf().io.touchstone.Touchstone
    try:
        with warnings.catch_warnings(action="error", category=UserWarning):
            file = parse(stream)
            frequencies, s = file.get_sparameter_arrays()
            impedance = np.broadcast_to(file.z0, s.shape[:2]).astype(complex)
    except Exception as error:  # the parser has no error type of its own
        raise ValueError(f"{path}: not a valid Touchstone file, or cut short: {error}") from error
    if not len(frequencies) or not np.all(np.diff(frequencies) > 0):
        raise ValueError(f"{path}: the frequencies are missing or do not increase")
    if file.parameter not in ("s", "z") or set(getattr(file, "port_modes", "S")) != {"S"}:
        raise ValueError(f"{path}: only single-ended S and Z parameters are read; export as S")
    return Network(frequencies, s, impedance, getattr(file, "s_def", None) or "power")


def same_reference(network: Network, other: Network) -> bool:
    real = not other.impedance.imag.any()
    close = np.allclose(network.impedance, other.impedance, rtol=1e-9, atol=0)
    return close and (real or network.waves == other.waves)


def renormalised(network: Network, like: Network) -> Complexes:
    """The same device's S-parameters against the reference impedance of another network."""
    if not (np.all(network.impedance.real > 0) and np.all(like.impedance.real > 0)):
        raise ValueError("the reference impedances differ, and one has no positive real part")
    convert = _scikit_rf().network.renormalize_s
    s = convert(network.s, network.impedance, like.impedance, like.waves, network.waves)
    return np.asarray(s, dtype=complex)


def format_network(network: Network, comments: Sequence[str]) -> str:
    """Version 1 text; version 2 if the ports have different, constant references."""
    impedance, ports = network.impedance, network.s.shape[1]
    constant = bool(np.all(impedance == impedance[0].real))
    version_2 = constant and bool(np.any(impedance != impedance[0, 0]))
    lines = [f"! {comment}" for comment in comments]
    if not constant:  # HFSS's convention: the standard has no way to say this
        lines += [
            "! Data is not renormalized",
            f"! S-parameter uses the {network.waves} definition",
        ]
    lines += ["[Version] 2.0"] * version_2
    lines.append(f"# Hz S RI R {float(impedance[0, 0].real) if constant else 50.0!r}")
    if version_2:
        lines.append(f"[Number of Ports] {ports}")
        lines += ["[Two-Port Data Order] 21_12"] * (ports == 2)
        lines.append(f"[Number of Frequencies] {len(impedance)}")
        lines += [
            "[Reference] " + " ".join(map(repr, impedance[0].real.tolist())),
            "[Network Data]",
        ]
    for frequency, s, z in zip(network.frequencies.tolist(), network.s, impedance, strict=True):
        # Two-ports go by columns on one line; others by rows, four entries a line.
        rows = [s.T.ravel()] if ports == 2 else list(s)
        parts = [_pairs(row[i : i + 4]) for row in rows for i in range(0, len(row), 4)]
        lines.append(f"{frequency!r} " + "\n  ".join(parts))
        if not constant:
            lines.append(f"! Port Impedance {_pairs(z)}")
    return "\n".join(lines + ["[End]"] * version_2) + "\n"


def _pairs(values: Complexes) -> str:
    return " ".join(f"{value.real!r} {value.imag!r}" for value in values.tolist())
