"""Finding correlations in the files and folders that MSNoise, NoisePy and other programs write."""

import re
from collections.abc import Sequence
from fnmatch import fnmatch
from pathlib import Path
from typing import Any

import numpy as np

from pyfilo import InputError
from pyfilo.records import Waveform

_COMPONENT_PAIR = re.compile(r"[ZNERT12]{2}")
_MSNOISE_STACK = re.compile(r"REF|\d{3}_DAYS|\d+[a-zA-Z]+_\d+[a-zA-Z]+")  # the folder above that of the components
_MOST_LAGS = 10**7
_HDF5 = b"\x89HDF"


def components_of(trace: Waveform) -> str:
    """Return the two components that were correlated, such as "ZZ", from the header, the name or a folder; or ""."""
    if trace.code and _COMPONENT_PAIR.fullmatch(trace.code.upper()):
        return trace.code.upper()
    if len(trace.code) == 6 and _COMPONENT_PAIR.fullmatch(letters := trace.code[2::3].upper()):  # such as BHZBHZ
        return letters
    if trace.in_memory:
        return ""
    words = [*re.split(r"[-_.]+", trace.path.stem)[-1:], *(folder.name for folder in trace.path.parents[:2])]
    pairs = (word for word in words if _COMPONENT_PAIR.fullmatch(word) and not word.isdecimal())  # 11 may be a day
    return next(pairs, "")


def is_wanted(components: str, channels: str | Sequence[str]) -> bool:
    """Whether a pair of components is one that `channels` asks for. "*Z" and "BHZ" mean ZZ."""
    patterns = [channels] if isinstance(channels, str) else channels
    letters = [pattern if _COMPONENT_PAIR.fullmatch(pattern) else 2 * pattern[-1:] for pattern in patterns]
    return not components or any(fnmatch(components, pair) for pair in letters)


def require_one_kind_of_stack(files: Sequence[Path]) -> None:
    """Refuse MSNoise's stacks of several filters or lengths, which hold the same days again and again."""
    folders = {folder for path in files for folder in path.parents[1:3] if _MSNOISE_STACK.fullmatch(folder.name)}
    if len(folders) > 1:
        first, second = sorted(folders)[:2]
        raise InputError(f"correlations holds both {first} and {second}, which repeat the same records; give one")


def is_hdf5(path: Path) -> bool:
    with path.open("rb") as file:
        return file.read(4) == _HDF5


def read_noisepy(path: Path) -> list[Waveform]:
    """Return the linear stack of each pair of components in one of NoisePy's ASDF files of stacks."""
    import netCDF4

    try:
        with netCDF4.Dataset(path.absolute()) as file:
            stacks = file["AuxiliaryData"].groups
            variables = stacks[min((name for name in stacks if name.startswith("Allstack")), key=_rank)].variables
            return [_noisepy_trace(path, name, variable) for name, variable in variables.items()]
    except (OSError, RuntimeError, IndexError, KeyError, ValueError, TypeError, AttributeError):
        raise InputError(
            f"{path} is HDF5, but holds no Allstack of NoisePy; give the files of its stacking step"
        ) from None


def _rank(name: str) -> tuple[bool, str]:
    return "linear" not in name, name


def _noisepy_trace(path: Path, components: str, variable: Any) -> Waveform:
    if variable.ndim != 1 or variable.size > _MOST_LAGS or not 0 < float(variable.dt) < np.inf:
        raise ValueError(components)
    samples, dt = np.ma.filled(variable[:], np.nan).astype(float), float(variable.dt)
    names = {"dist": "dist", "latS": "evla", "lonS": "evlo", "latR": "stla", "lonR": "stlo"}
    header = {key: float(variable.getncattr(name)) for name, key in names.items() if name in variable.ncattrs()}
    return Waveform(path, samples, dt, -dt * (samples.size // 2), header, channel=components)
