"""Envelopes of tremor, and source time functions from them."""

from typing import TYPE_CHECKING, Any

from pyfilo.plugin_api import hookimpl, lazy_exports

if TYPE_CHECKING:
    from pyfilo_envelope.envelopes._job import envelope as envelope
    from pyfilo_envelope.envelopes._methods import (
        EnvelopeMeasures as EnvelopeMeasures,
        hilbert_envelope as hilbert_envelope,
        measure_envelope as measure_envelope,
        rms_envelope as rms_envelope,
    )
    from pyfilo_envelope.envelopes._result import EnvelopeResult as EnvelopeResult
    from pyfilo_envelope.stf._deconvolution import (
        DeconvolvedSource as DeconvolvedSource,
        deconvolve_envelopes as deconvolve_envelopes,
    )
    from pyfilo_envelope.stf._job import stf as stf
    from pyfilo_envelope.stf._result import StfResult as StfResult

__getattr__, __dir__ = lazy_exports(__name__)


@hookimpl
def pyfilo_commands() -> dict[str, Any]:
    from pyfilo_envelope import _commands

    return {"envelope": _commands.envelope, "stf": _commands.stf}


@hookimpl
def pyfilo_checks() -> dict[str, Any]:
    from pyfilo_envelope.stf._job import check_stf
    from pyfilo_envelope.stf._settings import StfSettings

    return {"stf": (StfSettings, check_stf)}


@hookimpl
def pyfilo_results() -> dict[str, Any]:
    from pyfilo_envelope.envelopes._result import EnvelopeResult
    from pyfilo_envelope.stf._result import StfResult

    return {result.kind: result for result in (EnvelopeResult, StfResult)}
