"""Run the input files of SEIS_FILO, RF_INV and OpenSWPC unchanged, or convert them."""

from typing import TYPE_CHECKING, Any

from pyfilo.plugin_api import hookimpl, lazy_exports

if TYPE_CHECKING:
    from pyfilo_legacy.openswpc._translate import swpc_config as swpc_config

__getattr__, __dir__ = lazy_exports(__name__)


@hookimpl
def pyfilo_commands() -> dict[str, Any]:
    from pyfilo_legacy import _commands

    names = ("joint_inv", "disper_fwd", "recv_func_fwd", "convert", "rf_inv", "swpc_3d", "swpc_convert")
    return {f"legacy {name}": getattr(_commands, name) for name in names}


@hookimpl
def pyfilo_forward_models() -> dict[str, Any]:
    from pyfilo_legacy.seis_filo._sampled_peak import SampledPeak

    return {"sampled_peak": SampledPeak}


@hookimpl
def pyfilo_priors() -> dict[str, Any]:
    from pyfilo_legacy.rf_inv._laplacian import LaplacianAnomalies
    from pyfilo_legacy.seis_filo._interfaces_below import InterfacesBelow

    return {"interfaces_below": InterfacesBelow, "laplacian_anomalies": LaplacianAnomalies}
