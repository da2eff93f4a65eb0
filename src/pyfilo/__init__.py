"""Ocean-bottom seismology, from seafloor records to Earth structure."""

from typing import TYPE_CHECKING

from pyfilo._lazy import lazy_exports

if TYPE_CHECKING:
    from pyfilo._errors import InputError, PluginError, PyfiloError
    from pyfilo.earth.layered._model import LayeredModel
    from pyfilo.fdm._simulation import Simulation
    from pyfilo.inference.neighbourhood._ensemble import Ensemble
    from pyfilo.inference.posterior._posterior import Posterior, load, pool
    from pyfilo.io._models import read_model, write_model
    from pyfilo.jobs._check import check
    from pyfilo.jobs._example import example
    from pyfilo.jobs._forward import forward
    from pyfilo.jobs._prism import prism
    from pyfilo.jobs._search import search
    from pyfilo.jobs._simulate import simulate
    from pyfilo.jobs.invert._job import invert, invert_network
    from pyfilo.jobs.invert._output import save, write_report
    from pyfilo.waves._plane_waves import GreensFunction, ReceiverFunction, greens_function, receiver_function
    from pyfilo.waves._surface_waves import Dispersion, dispersion

__all__ = [
    "Dispersion",
    "Ensemble",
    "GreensFunction",
    "InputError",
    "LayeredModel",
    "PluginError",
    "Posterior",
    "PyfiloError",
    "ReceiverFunction",
    "Simulation",
    "check",
    "dispersion",
    "example",
    "forward",
    "greens_function",
    "invert",
    "invert_network",
    "load",
    "pool",
    "prism",
    "read_model",
    "receiver_function",
    "save",
    "search",
    "simulate",
    "write_model",
    "write_report",
]

__getattr__, __dir__ = lazy_exports(
    __name__,
    {
        "pyfilo.fdm._simulation": ["Simulation"],
        "pyfilo.jobs._simulate": ["simulate"],
        "pyfilo.inference.neighbourhood._ensemble": ["Ensemble"],
        "pyfilo.jobs._search": ["search"],
        "pyfilo.jobs._prism": ["prism"],
        "pyfilo.jobs._check": ["check"],
        "pyfilo._errors": ["InputError", "PluginError", "PyfiloError"],
        "pyfilo.earth.layered._model": ["LayeredModel"],
        "pyfilo.inference.posterior._posterior": ["Posterior", "load", "pool"],
        "pyfilo.io._models": ["read_model", "write_model"],
        "pyfilo.jobs._example": ["example"],
        "pyfilo.jobs._forward": ["forward"],
        "pyfilo.jobs.invert._job": ["invert", "invert_network"],
        "pyfilo.jobs.invert._output": ["save", "write_report"],
        "pyfilo.waves._plane_waves": ["GreensFunction", "ReceiverFunction", "greens_function", "receiver_function"],
        "pyfilo.waves._surface_waves": ["Dispersion", "dispersion"],
    },
)
