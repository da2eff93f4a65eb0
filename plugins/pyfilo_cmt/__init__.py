"""Green's function stores, and centroid moment tensors."""

from typing import TYPE_CHECKING, Any

from pyfilo.plugin_api import hookimpl, lazy_exports

if TYPE_CHECKING:
    from pyfilo_cmt.catalogue._formats import read_catalogue as read_catalogue, write_catalogue as write_catalogue
    from pyfilo_cmt.catalogue._solution import Solution as Solution
    from pyfilo_cmt.compare._job import compare as compare
    from pyfilo_cmt.compare._result import Comparison as Comparison
    from pyfilo_cmt.inversion._job import cmt as cmt
    from pyfilo_cmt.inversion._result import CmtResult as CmtResult
    from pyfilo_cmt.inversion._tensor_fit import TensorFit as TensorFit, fit_moment_tensor as fit_moment_tensor
    from pyfilo_cmt.store._job import greens as greens
    from pyfilo_cmt.store._openswpc_import import import_greens as import_greens
    from pyfilo_cmt.store._provider import StoredGreens as StoredGreens
    from pyfilo_cmt.store._result import GreensStore as GreensStore

__getattr__, __dir__ = lazy_exports(__name__)


@hookimpl
def pyfilo_greens_functions() -> dict[str, Any]:
    from pyfilo_cmt.greens._cps import Cps
    from pyfilo_cmt.greens._layered import Layered
    from pyfilo_cmt.store._provider import Store

    return {"cps": Cps, "layered": Layered, "store": Store}


@hookimpl
def pyfilo_commands() -> dict[str, Any]:
    from pyfilo_cmt.compare._command import compare
    from pyfilo_cmt.inversion._command import cmt
    from pyfilo_cmt.store import _commands as _greens_commands

    return {
        "greens": _greens_commands.greens,
        "import-greens": _greens_commands.import_greens,
        "cmt": cmt,
        "compare": compare,
    }


@hookimpl
def pyfilo_checks() -> dict[str, Any]:
    from pyfilo_cmt.inversion._job import check_cmt
    from pyfilo_cmt.inversion._settings import CmtSettings
    from pyfilo_cmt.store._job import check_greens
    from pyfilo_cmt.store._settings import GreensSettings

    return {"cmt": (CmtSettings, check_cmt), "greens": (GreensSettings, check_greens)}


@hookimpl
def pyfilo_results() -> dict[str, Any]:
    from pyfilo_cmt.compare._result import Comparison
    from pyfilo_cmt.inversion._result import CmtResult
    from pyfilo_cmt.store._result import GreensStore

    return {"cmt": CmtResult, "compare": Comparison, "greens": GreensStore}
