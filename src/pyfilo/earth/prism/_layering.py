"""The layers of an accretionary prism beneath one station, by the rule of Takemura, Yabe and Emoto (2020)."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from pyfilo._errors import InputError
from pyfilo._types import Floats
from pyfilo.earth.layered._model import LayeredModel

PAPER_LAYERS = (  # Table 1 of the paper: Vp and Vs in km/s, density in g/cm³, Qp and Qs
    (1.8, 0.5, 1.95, 170, 100),
    (2.2, 0.8, 2.07, 272, 160),
    (2.4, 1.0, 2.15, 340, 200),
    (3.0, 1.5, 2.25, 510, 300),
    (3.5, 2.0, 2.35, 680, 400),
)
_PAPER_VS = tuple(layer[1] for layer in PAPER_LAYERS)


def prism_bottoms(
    profile: LayeredModel | tuple[ArrayLike, ArrayLike],
    bedrock: float,
    vs: ArrayLike = _PAPER_VS,
) -> Floats:
    """Return the depths at which the layers of an accretionary prism end beneath a station.

    Layer k ends at the first depth z where the average (1/z) ∫ Vs dz, taken from the seafloor, rises to ``vs[k]``,
    or else at the bedrock. The last layer always ends at the bedrock. A layer has no thickness if the average is never
    below its velocity.

    Parameters
    ----------
    profile : LayeredModel, or (array_like, array_like)
        The station's model; or the tops of uniform pieces in km below the seafloor, starting at 0, and their Vs in
        km/s. The last piece continues downward.
    bedrock : float
        The depth of the bedrock in km below the seafloor.
    vs : array_like, default (0.5, 0.8, 1.0, 1.5, 2.0)
        The rising S velocities of the prism's layers in km/s. The default is the paper's.

    Returns
    -------
    numpy.ndarray
        The bottom of each layer in km below the seafloor.

    See Also
    --------
    interpolate_prism : Joins the stations' layers into surfaces.

    References
    ----------
    Takemura, Yabe and Emoto (2020).

    Examples
    --------
    >>> prism_bottoms(([0, 1], [0.4, 1.0]), bedrock=4, vs=[0.5, 0.7, 2.0])
    array([1.2, 2. , 4. ])
    """
    if isinstance(profile, LayeredModel):
        profile = profile.top_depth - profile.water_depth, profile.vs
    top, profile_vs = (np.array(column, dtype=float, ndmin=1) for column in profile)
    layer_vs = np.array(vs, dtype=float, ndmin=1)
    if top.ndim != 1 or top.shape != profile_vs.shape or not top.size:
        raise InputError(f"a profile needs one Vs for each top; their shapes are {profile_vs.shape} and {top.shape}")
    if not (top[0] == 0 and (np.diff(top) >= 0).all() and (profile_vs > 0).all()):
        raise InputError(
            "a profile's tops must rise from 0 km at the seafloor, and its Vs must be positive; "
            f"the tops are {top} and Vs is {profile_vs}"
        )
    if layer_vs.ndim != 1 or not layer_vs.size or not (np.diff(layer_vs, prepend=0) > 0).all():
        raise InputError(f"vs must be positive, and rise from each layer to the next; it is {layer_vs}")
    if not 0 <= bedrock < np.inf:
        raise InputError(f"bedrock is {bedrock:g}; give its depth in km below the seafloor")
    return np.minimum(np.append(depths_of_average_vs(top, profile_vs, layer_vs[:-1].tolist()), np.inf), bedrock)


def depths_of_average_vs(top: Floats, vs: Floats, targets: Sequence[float]) -> Floats:
    """Return the depths at which Vs, averaged from the seafloor down, first rises to each of the rising targets.

    The depth is 0 if the average is never below the target, and inf if it stays below. A thin, fast layer on top of
    slow sediment therefore ends no layer. The profile is uniform from each `top` to the next.
    """
    thickness, bottoms = np.diff(top), []
    for target in targets:
        # ∫(Vs - target) dz is linear within a piece, and is back at 0 where the average is the target.
        deficit = np.concatenate([[0], np.cumsum((target - vs[:-1]) * thickness)])
        needed = np.divide(deficit, vs - target, out=np.full(vs.size, np.inf), where=vs > target)
        needed[deficit <= 0] = np.inf
        rises = np.isfinite(needed) & (needed <= np.append(thickness, np.inf) + 1e-12)
        if_never_reached = np.inf if (deficit > 0).any() or vs[-1] < target else 0
        bottoms.append((top + needed)[rises][0] if rises.any() else if_never_reached)
    return np.maximum.accumulate(bottoms)
