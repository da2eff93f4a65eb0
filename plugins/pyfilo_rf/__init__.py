"""Receiver functions and Green's functions: from raw records, and as data."""

from typing import TYPE_CHECKING, Any

from pyfilo.plugin_api import hookimpl, lazy_exports

if TYPE_CHECKING:
    from pyfilo_rf.orientation._job import orient as orient
    from pyfilo_rf.pipeline._job import process as process

__getattr__, __dir__ = lazy_exports(__name__)


@hookimpl
def pyfilo_data_types() -> dict[str, Any]:
    from pyfilo_rf.data_types._traces import GreensFunctionData, ReceiverFunctionData

    return {"greens_function": GreensFunctionData, "receiver_function": ReceiverFunctionData}


@hookimpl
def pyfilo_commands() -> dict[str, Any]:
    from pyfilo_rf import _commands

    return {"rf": _commands.rf, "orient": _commands.orient}


@hookimpl
def pyfilo_checks() -> dict[str, Any]:
    from pyfilo_rf.pipeline._check import describe
    from pyfilo_rf.pipeline._settings import OrientSettings, RfSettings

    return {"rf": (RfSettings, describe), "orient": (OrientSettings, describe)}
