"""Surface waves: from ambient noise and seafloor pressure to curves, and those curves as data."""

from typing import TYPE_CHECKING, Any

from pyfilo.plugin_api import hookimpl, lazy_exports

if TYPE_CHECKING:
    from pyfilo_dc.cable._job import cable_noise as cable_noise
    from pyfilo_dc.cable._methods import pick_cable_dispersion as pick_cable_dispersion
    from pyfilo_dc.cable._picking import CableWindow as CableWindow
    from pyfilo_dc.cable._result import CableResult as CableResult
    from pyfilo_dc.noise._correlations import NoiseCorrelations as NoiseCorrelations
    from pyfilo_dc.noise._job import noise as noise
    from pyfilo_dc.noise._methods import correlate_noise as correlate_noise, pick_dispersion as pick_dispersion
    from pyfilo_dc.noise._paths import pair_dispersion as pair_dispersion
    from pyfilo_dc.noise._picking import PickedCurve as PickedCurve
    from pyfilo_dc.noise._result import NoiseResult as NoiseResult
    from pyfilo_dc.paths._table import PathDispersion as PathDispersion
    from pyfilo_dc.seafloor._curves import TransferCurve as TransferCurve
    from pyfilo_dc.seafloor._job import seafloor as seafloor
    from pyfilo_dc.seafloor._measuring import measure_transfer_functions as measure_transfer_functions
    from pyfilo_dc.seafloor._result import SeafloorResult as SeafloorResult
    from pyfilo_dc.seafloor._transfer_functions import TransferFunctions as TransferFunctions

__getattr__, __dir__ = lazy_exports(__name__)


@hookimpl
def pyfilo_data_types() -> dict[str, Any]:
    from pyfilo_dc.data_types._dispersion import DispersionData

    return {"dispersion": DispersionData}


@hookimpl
def pyfilo_commands() -> dict[str, Any]:
    from pyfilo_dc import _commands

    return {"noise": _commands.noise, "seafloor": _commands.seafloor}


@hookimpl
def pyfilo_checks() -> dict[str, Any]:
    from pyfilo_dc._commands import check_noise
    from pyfilo_dc.cable._settings import ArrayOrCableSettings
    from pyfilo_dc.seafloor._job import check_seafloor
    from pyfilo_dc.seafloor._settings import SeafloorSettings

    return {"noise": (ArrayOrCableSettings, check_noise), "seafloor": (SeafloorSettings, check_seafloor)}


@hookimpl
def pyfilo_results() -> dict[str, Any]:
    from pyfilo_dc.cable._result import CableResult
    from pyfilo_dc.noise._result import NoiseResult
    from pyfilo_dc.seafloor._result import SeafloorResult

    return {result.kind: result for result in (CableResult, NoiseResult, SeafloorResult)}
