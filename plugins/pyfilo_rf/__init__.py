"""Receiver functions and Green's functions: from raw records, and as data."""

from typing import TYPE_CHECKING, Any

from pyfilo.plugin_api import hookimpl, lazy_exports

if TYPE_CHECKING:
    from pyfilo_rf.methods._deconvolution import (
        deconvolve_iterative as deconvolve_iterative,
        deconvolve_multitaper as deconvolve_multitaper,
        deconvolve_water_level as deconvolve_water_level,
    )
    from pyfilo_rf.methods._multichannel import deconvolve_multichannel as deconvolve_multichannel
    from pyfilo_rf.methods._rayleigh_polarisation import estimate_sensor_azimuth as estimate_sensor_azimuth
    from pyfilo_rf.methods._stacking import stack_traces as stack_traces
    from pyfilo_rf.methods._water_reverberation import (
        estimate_water_reverberation as estimate_water_reverberation,
        remove_water_reverberation as remove_water_reverberation,
    )
    from pyfilo_rf.orientation._job import orient as orient
    from pyfilo_rf.orientation._result import SensorOrientations as SensorOrientations
    from pyfilo_rf.pipeline._job import process as process
    from pyfilo_rf.pipeline._result import (
        NetworkReceiverFunctions as NetworkReceiverFunctions,
        ReceiverFunctions as ReceiverFunctions,
    )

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
    from pyfilo_rf._checks import check_config
    from pyfilo_rf.orientation._settings import OrientSettings
    from pyfilo_rf.pipeline._settings import RfSettings

    return {"rf": (RfSettings, check_config), "orient": (OrientSettings, check_config)}


@hookimpl
def pyfilo_results() -> dict[str, Any]:
    from pyfilo_rf.orientation._result import SensorOrientations
    from pyfilo_rf.pipeline._result import NetworkReceiverFunctions, ReceiverFunctions

    return {result.kind: result for result in (ReceiverFunctions, NetworkReceiverFunctions, SensorOrientations)}
