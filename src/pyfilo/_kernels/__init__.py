"""The compiled kernels, in the fastest build that this processor runs. PYFILO_KERNELS forces another."""

import importlib
import importlib.util
import os
from typing import Any

from pyfilo._errors import InputError

_NEEDS = {"avx512": ("AVX512F", "AVX512DQ", "AVX512VL"), "avx2": ("AVX2", "FMA3"), "baseline": (), "checked": ()}


def usable_builds() -> list[str]:
    """Return the builds that are installed and that this processor runs, fastest first."""
    features = importlib.import_module("numpy._core._multiarray_umath").__cpu_features__
    return [
        name
        for name, needs in _NEEDS.items()
        if all(features.get(need) for need in needs) and importlib.util.find_spec(f"{__name__}._{name}")
    ]


def _choose() -> str:
    usable = usable_builds()
    name = os.environ.get("PYFILO_KERNELS", "").lower() or usable[0]
    if name not in usable:
        raise InputError(f"PYFILO_KERNELS is {name!r}, but this machine can run only: {', '.join(usable)}")
    return name


def load_kernels(stem: str) -> Any:
    """Import a plugin's compiled module in the form that the framework runs, or else in its baseline form.

    The forms are named ``stem + "_baseline"``, ``"_avx2"``, ``"_avx512"`` and ``"_checked"``.
    """
    return importlib.import_module(f"{stem}_{BUILD if importlib.util.find_spec(f'{stem}_{BUILD}') else 'baseline'}")


BUILD = _choose()
fortran: Any = importlib.import_module(f"{__name__}._{BUILD}")
