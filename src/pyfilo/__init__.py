"""Ocean-bottom seismology, from seafloor records to Earth structure."""

from typing import TYPE_CHECKING

from pyfilo._lazy import lazy_exports

if TYPE_CHECKING:
    from pyfilo._errors import InputError, PluginError, PyfiloError
    from pyfilo.earth._layered import LayeredModel
    from pyfilo.fdm._simulation import Simulation
    from pyfilo.inference._posterior import Posterior, load, pool
    from pyfilo.io._models import read_model, write_model
    from pyfilo.jobs._check import check
    from pyfilo.jobs._example import example
    from pyfilo.jobs._forward import forward
    from pyfilo.jobs._invert import invert, invert_network
    from pyfilo.jobs._output import save, write_report
    from pyfilo.jobs._prism import prism
    from pyfilo.jobs._search import search
    from pyfilo.jobs._simulate import simulate
    from pyfilo.neighbourhood._ensemble import Ensemble
    from pyfilo.waves._plane import GreensFunction, ReceiverFunction, greens_function, receiver_function
    from pyfilo.waves._surface import Dispersion, dispersion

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
        "pyfilo.neighbourhood._ensemble": ["Ensemble"],
        "pyfilo.jobs._search": ["search"],
        "pyfilo.jobs._prism": ["prism"],
        "pyfilo.jobs._check": ["check"],
        "pyfilo._errors": ["InputError", "PluginError", "PyfiloError"],
        "pyfilo.earth._layered": ["LayeredModel"],
        "pyfilo.inference._posterior": ["Posterior", "load", "pool"],
        "pyfilo.io._models": ["read_model", "write_model"],
        "pyfilo.jobs._example": ["example"],
        "pyfilo.jobs._forward": ["forward"],
        "pyfilo.jobs._invert": ["invert", "invert_network"],
        "pyfilo.jobs._output": ["save", "write_report"],
        "pyfilo.waves._plane": ["GreensFunction", "ReceiverFunction", "greens_function", "receiver_function"],
        "pyfilo.waves._surface": ["Dispersion", "dispersion"],
    },
)
