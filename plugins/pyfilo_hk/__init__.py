"""H-κ stacking on land and at sea, its results as data, and the layers of a search."""

from typing import TYPE_CHECKING, Any

from pyfilo.plugin_api import hookimpl, lazy_exports

if TYPE_CHECKING:
    from pyfilo_hk.stacking._job import stack as stack
    from pyfilo_hk.stacking._method import HKappaStack as HKappaStack, h_kappa_stack as h_kappa_stack
    from pyfilo_hk.stacking._result import HKappaResult as HKappaResult

__getattr__, __dir__ = lazy_exports(__name__)


@hookimpl
def pyfilo_data_types() -> dict[str, Any]:
    from pyfilo_hk.data_types._delays import PhaseDelayData

    return {"hk": PhaseDelayData}


@hookimpl
def pyfilo_parameterisations() -> dict[str, Any]:
    from pyfilo_hk.search._layers import LayerTables

    return {"layers": LayerTables}


@hookimpl
def pyfilo_results() -> dict[str, Any]:
    from pyfilo_hk.stacking._result import HKappaResult

    return {HKappaResult.kind: HKappaResult}


@hookimpl
def pyfilo_commands() -> dict[str, Any]:
    from pyfilo_hk.stacking._command import hk

    return {"hk": hk}
