"""Green's function stores, and centroid moment tensors."""

from typing import TYPE_CHECKING, Any

from pyfilo.plugin_api import hookimpl, lazy_exports

if TYPE_CHECKING:
    from pyfilo_cmt._catalogue import read_catalogue, write_catalogue
    from pyfilo_cmt._cmt import cmt
    from pyfilo_cmt._compare import compare
    from pyfilo_cmt._greens import greens
    from pyfilo_cmt._store import StoredGreens
    from pyfilo_cmt._store_import import import_greens

__all__ = ["StoredGreens", "cmt", "compare", "greens", "import_greens", "read_catalogue", "write_catalogue"]
__getattr__, __dir__ = lazy_exports(
    __name__,
    {
        "pyfilo_cmt._catalogue": ["read_catalogue", "write_catalogue"],
        "pyfilo_cmt._compare": ["compare"],
        "pyfilo_cmt._cmt": ["cmt"],
        "pyfilo_cmt._greens": ["greens"],
        "pyfilo_cmt._store": ["StoredGreens"],
        "pyfilo_cmt._store_import": ["import_greens"],
    },
)


@hookimpl
def pyfilo_greens_functions() -> dict[str, Any]:
    from pyfilo_cmt._cps import Cps
    from pyfilo_cmt._layered import Layered
    from pyfilo_cmt._store import Store

    return {"cps": Cps, "layered": Layered, "store": Store}


@hookimpl
def pyfilo_commands() -> dict[str, Any]:
    from pyfilo_cmt import _commands, _compare_command, _greens_commands

    return {
        "greens": _greens_commands.greens,
        "import-greens": _greens_commands.import_greens,
        "cmt": _commands.cmt,
        "compare": _compare_command.compare,
    }


@hookimpl
def pyfilo_checks() -> dict[str, Any]:
    from pyfilo_cmt._cmt import check_cmt
    from pyfilo_cmt._greens import check_greens
    from pyfilo_cmt._greens_plan import GreensSettings
    from pyfilo_cmt._settings import CmtSettings

    return {"cmt": (CmtSettings, check_cmt), "greens": (GreensSettings, check_greens)}
