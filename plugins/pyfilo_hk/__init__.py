"""H-κ stacking on land and at sea, its results as data, and the layers of a search."""

import importlib
from typing import TYPE_CHECKING, Any

from pyfilo.plugin_api import hookimpl

if TYPE_CHECKING:
    from pyfilo_hk._job import stack

__all__ = ["stack"]


def __getattr__(name: str) -> Any:
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(importlib.import_module(f"{__name__}._job"), name)


@hookimpl
def pyfilo_data_types() -> dict[str, Any]:
    from pyfilo_hk._data import Delays

    return {"hk": Delays}


@hookimpl
def pyfilo_parameterisations() -> dict[str, Any]:
    from pyfilo_hk._layers import Layers

    return {"layers": Layers}


@hookimpl
def pyfilo_commands() -> dict[str, Any]:
    from pyfilo_hk._command import hk

    return {"hk": hk}
