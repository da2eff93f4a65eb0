"""Surface waves: from ambient noise and seafloor pressure to curves, and those curves as data."""

from typing import TYPE_CHECKING, Any

from pyfilo.plugin_api import hookimpl, lazy_exports

if TYPE_CHECKING:
    from pyfilo_dc._noise import noise
    from pyfilo_dc._seafloor import seafloor

__all__ = ["noise", "seafloor"]
__getattr__, __dir__ = lazy_exports(__name__, {"pyfilo_dc._noise": ["noise"], "pyfilo_dc._seafloor": ["seafloor"]})


@hookimpl
def pyfilo_data_types() -> dict[str, Any]:
    from pyfilo_dc._data import Dispersion

    return {"dispersion": Dispersion}


@hookimpl
def pyfilo_commands() -> dict[str, Any]:
    from pyfilo_dc import _commands

    return {"noise": _commands.noise, "seafloor": _commands.seafloor}


@hookimpl
def pyfilo_checks() -> dict[str, Any]:
    from pyfilo_dc._noise import check_noise
    from pyfilo_dc._seafloor import check_seafloor
    from pyfilo_dc._seafloor_settings import SeafloorSettings
    from pyfilo_dc._settings import NoiseSettings

    return {"noise": (NoiseSettings, check_noise), "seafloor": (SeafloorSettings, check_seafloor)}
