"""Ocean-bottom seismology, from seafloor records to Earth structure."""

import os
from typing import TYPE_CHECKING

from pyfilo._lazy import lazy_exports

if TYPE_CHECKING:
    from pyfilo import plot as plot, records as records, source as source
    from pyfilo._errors import (
        InputError as InputError,
        InputWarning as InputWarning,
        PluginError as PluginError,
        PyfiloError as PyfiloError,
    )
    from pyfilo._version import __version__ as __version__
    from pyfilo.earth.layered._model import LayeredModel as LayeredModel
    from pyfilo.earth.prism._interpolation import interpolate_prism as interpolate_prism
    from pyfilo.earth.prism._layering import prism_bottoms as prism_bottoms
    from pyfilo.fdm._simulation import Simulation as Simulation
    from pyfilo.inference.neighbourhood._ensemble import Ensemble as Ensemble
    from pyfilo.inference.posterior._network import NetworkResult as NetworkResult
    from pyfilo.inference.posterior._pooling import pool as pool
    from pyfilo.inference.posterior._posterior import Posterior as Posterior
    from pyfilo.io._models import read_model as read_model, write_model as write_model
    from pyfilo.jobs._check import check as check
    from pyfilo.jobs._example import example as example
    from pyfilo.jobs._load import load as load
    from pyfilo.jobs._search import search as search
    from pyfilo.jobs._simulate import simulate as simulate
    from pyfilo.jobs.forward._job import forward as forward
    from pyfilo.jobs.forward._result import Synthetics as Synthetics
    from pyfilo.jobs.invert._job import invert as invert
    from pyfilo.jobs.invert._network_job import invert_network as invert_network
    from pyfilo.jobs.invert._output import save as save, write_report as write_report
    from pyfilo.jobs.prism._job import prism as prism
    from pyfilo.jobs.prism._result import Prism as Prism
    from pyfilo.waves._observable_modes import observable_modes as observable_modes
    from pyfilo.waves._plane_waves import (
        GreensFunction as GreensFunction,
        ReceiverFunction as ReceiverFunction,
        greens_function as greens_function,
        receiver_function as receiver_function,
    )
    from pyfilo.waves._sensitivity import Sensitivity as Sensitivity, sensitivity as sensitivity
    from pyfilo.waves._surface_waves import Dispersion as Dispersion, dispersion as dispersion

# HDF5 opens no file where locks fail, as on some clusters, and it reads this setting when it is loaded.
# Our files need no locks, since each appears whole and never changes.
os.environ.setdefault("HDF5_USE_FILE_LOCKING", "FALSE")

__getattr__, __dir__ = lazy_exports(__name__)
