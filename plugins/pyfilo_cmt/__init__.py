"""Green's function stores, and centroid moment tensors."""

from typing import TYPE_CHECKING, Any

from pyfilo.plugin_api import hookimpl, lazy_exports

if TYPE_CHECKING:
    from pyfilo_cmt._cmt import cmt

__all__ = ["cmt"]
__getattr__, __dir__ = lazy_exports(__name__, {"pyfilo_cmt._cmt": ["cmt"]})


@hookimpl
def pyfilo_greens_functions() -> dict[str, Any]:
    return {}


@hookimpl
def pyfilo_commands() -> dict[str, Any]:
    from pyfilo_cmt import _commands

    return {"cmt": _commands.cmt}


@hookimpl
def pyfilo_checks() -> dict[str, Any]:
    return {}
