"""One Touchstone file: read through scikit-rf, written directly."""

import io
import re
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
from .touchstone_text import tidy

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
    # pip holds the version only for those who ask for the extra.
    if tuple(map(int, re.findall(r"\d+", skrf.__version__)[:2])) < (2, 3):
        raise ValueError(
            f"scikit-rf {skrf.__version__} misreads some Touchstone files, and 2.3 is needed: "
            "pip install 'locum[rf]'"
        )
    return skrf


def _check_counts(file: Any) -> None:
    """The parser takes whatever numbers it finds, and spreads too few over the matrix."""
    count, ports = file.s.shape[:2]
    if file.frequency_nb not in (None, count):
        raise ValueError(f"[Number of Frequencies] is {file.frequency_nb}, but it holds {count}")
    if count and file.s_flat.shape[1] not in (ports**2, ports * (ports + 1) // 2):
        raise ValueError(f"it holds too few numbers for {ports} ports")
    if file.noise is not None and file.noise.shape[1] != 5:
        raise ValueError("the frequencies do not increase")
    if len(file.z0) != count:
        raise ValueError(f"it has port impedances for {len(file.z0)} of {count} frequencies")


def read_network(path: Path) -> Network:
    text = decode(str(path), read_bytes(path), None)[0]
    # Not skrf.Network(path): that first tries to unpickle the file, which can run code.
    parse = _scikit_rf().io.touchstone.Touchstone
    try:
        stream = io.StringIO(tidy(text, two_port=path.suffix[2:].lower() == "2p"))
        stream.name = path.name  # the parser takes the number of ports from the extension
        with warnings.catch_warnings(action="error", category=UserWarning):
            file = parse(stream)
            _check_counts(file)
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
