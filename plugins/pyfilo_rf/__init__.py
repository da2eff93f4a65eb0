"""Receiver functions and Green's functions: from raw records, and as data."""

from typing import TYPE_CHECKING, Any

from pyfilo.plugin_api import hookimpl, lazy_exports

if TYPE_CHECKING:
    from pyfilo_rf._orient import orient
    from pyfilo_rf._process import process

__all__ = ["orient", "process"]
__getattr__, __dir__ = lazy_exports(__name__, {"pyfilo_rf._orient": ["orient"], "pyfilo_rf._process": ["process"]})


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
