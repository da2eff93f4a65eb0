"""Envelopes of tremor, and source time functions from them."""

from typing import TYPE_CHECKING, Any

from pyfilo.plugin_api import hookimpl, lazy_exports

if TYPE_CHECKING:
    from pyfilo_envelope.envelopes._job import envelope as envelope
    from pyfilo_envelope.stf._job import stf as stf

__getattr__, __dir__ = lazy_exports(__name__)


@hookimpl
def pyfilo_commands() -> dict[str, Any]:
    from pyfilo_envelope import _commands

    return {"envelope": _commands.envelope, "stf": _commands.stf}


@hookimpl
def pyfilo_checks() -> dict[str, Any]:
    from pyfilo_envelope.envelopes._settings import StfSettings
    from pyfilo_envelope.stf._job import check_stf

    return {"stf": (StfSettings, check_stf)}
