"""Receiver functions and Green's functions: from raw records, and as data."""

import importlib
from typing import TYPE_CHECKING, Any

from pyfilo.plugin_api import hookimpl

if TYPE_CHECKING:
    from pyfilo_rf._orient import orient
    from pyfilo_rf._process import process

__all__ = ["orient", "process"]


def __getattr__(name: str) -> Any:
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(importlib.import_module(f"{__name__}._{name}"), name)


@hookimpl
def pyfilo_data_types() -> dict[str, Any]:
    from pyfilo_rf._data import GreensFunction, ReceiverFunction

    return {"greens_function": GreensFunction, "receiver_function": ReceiverFunction}


@hookimpl
def pyfilo_commands() -> dict[str, Any]:
    from pyfilo_rf import _commands

    return {"rf": _commands.rf, "orient": _commands.orient}


@hookimpl
def pyfilo_checks() -> dict[str, Any]:
    from pyfilo_rf._check import describe
    from pyfilo_rf._settings import OrientSettings, RfSettings

    return {"rf": (RfSettings, describe), "orient": (OrientSettings, describe)}
