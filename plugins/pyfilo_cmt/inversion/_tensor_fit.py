"""The least-squares fit of a moment tensor, through the normal equations N m = b.

With Green's functions G and records d, N = GᵀG and b = Gᵀd. A tensor m explains the energy 2 m·b - m·N m.
"""

from typing import Any, NamedTuple, get_args

import numpy as np

from pyfilo import InputError
from pyfilo.plugin_api import Floats
from pyfilo.source import double_couple
from pyfilo_cmt.inversion._settings import TensorKind

_TRACELESS = np.vstack([[1, -1, 0, 0, 0, 0] / np.sqrt(2), [1, 1, -2, 0, 0, 0] / np.sqrt(6), np.eye(6)[3:]])
_PATTERN = np.array([(0, 0), *((i, j) for i in (-1, 0, 1) for j in (-1, 0, 1) if i or j)])  # its centre is first
_NULL = 1e-11  # of the largest eigenvalue; smaller ones are single precision's noise
_UNCONSTRAINED = 1e-6  # of the largest eigenvalue


class TensorFit(NamedTuple):
    """A moment tensor that was fitted to records.

    Attributes
    ----------
    tensor : numpy.ndarray
        The elements xx, yy, zz, yz, xz, xy, in N m if the Green's functions are per N m.
    variance_reduction : float
        In per cent.
    synthetics : numpy.ndarray
        The tensor's predictions, in the shape and unit of the records.
    constrained : bool
        False if some combination of elements has no effect on the synthetics, and was left at zero.
        A double couple is not tested for that.
    """

    tensor: Floats
    variance_reduction: float
    synthetics: Floats
    constrained: bool


def fit_moment_tensor(records: Any, greens: Any, *, kind: TensorKind = "deviatoric", weights: Any = 1.0) -> TensorFit:
    """Fit a moment tensor to records by weighted least squares, at one place and time.

    The tensor has the largest variance reduction, 100 (1 - Σ w (record - synthetic)² / Σ w record²), where a
    synthetic is the sum of the six elements times their Green's functions. A full or deviatoric tensor is a linear
    fit. For a double couple, strike and dip are searched, and the slip on each plane is a linear fit.

    Parameters
    ----------
    records : array or obspy.Stream
        (..., sample), such as (trace, sample) or (station, component, sample).
    greens : array
        (..., 6, sample): each record's motion for 1 N m of xx, yy, zz, yz, xz and xy, with x north, y east and
        z down. The last three hold both symmetric terms. They must have the records' unit, filter and sample times.
    kind : {"deviatoric", "full", "double-couple"}, default "deviatoric"
    weights : float or array, default 1
        The factor w of each record, which broadcasts to the records' shape without its last axis.

    Returns
    -------
    TensorFit
        The tensor, the variance reduction and the synthetics.

    Examples
    --------
    >>> from pyfilo.source import double_couple, nodal_planes
    >>> greens = 1e-20 * np.random.default_rng(0).normal(size=(9, 6, 100))
    >>> records = 1e16 * double_couple(230, 25, 80) @ greens
    >>> fit = fit_moment_tensor(records, greens)
    >>> np.round(nodal_planes(fit.tensor)[0]), round(fit.variance_reduction)
    (array([230.,  25.,  80.]), 100)
    """
    records, greens, weights = _checked(records, greens, kind, weights)
    scale = np.sqrt(weights)[..., None]
    design = np.moveaxis(scale[..., None] * greens, -2, 0).reshape(6, -1)
    data = (scale * records).ravel()
    for name, values in (("records", data), ("Green's functions", design)):
        if not values.any():
            raise InputError(f"the weighted {name} are all zero, so there is nothing to fit")
    normal = normal_matrix(design)
    tensors, explained = solve_tensors(normal[None], (design @ data)[None], kind)
    reduction = float(100 * explained[0] / (data @ data))
    return TensorFit(tensors[0], reduction, tensors[0] @ greens, is_constrained(normal, kind))


def _checked(records: Any, greens: Any, kind: str, weights: Any) -> tuple[Floats, Floats, Floats]:
    if kind not in get_args(TensorKind):
        raise InputError(f"kind must be one of {', '.join(get_args(TensorKind))}; got {kind!r}")
    if hasattr(records, "traces"):
        if len(lengths := {trace.stats.npts for trace in records}) != 1:
            raise InputError(f"the Stream's traces must have one length; got {sorted(lengths)} samples")
        records = [np.ma.filled(trace.data.astype(float), np.nan) for trace in records]
    records, greens = np.atleast_1d(np.asarray(records, float)), np.asarray(greens, float)
    expected = (*records.shape[:-1], 6, records.shape[-1])
    if greens.shape != expected:
        raise InputError(f"for records of the shape {records.shape}, greens must be {expected}; got {greens.shape}")
    for name, values in (("records", records), ("greens", greens)):
        if count := np.count_nonzero(~np.isfinite(values)):
            raise InputError(f"{name} must be finite, with no gaps; {count} of the samples are not")
    try:
        weights = np.broadcast_to(np.asarray(weights, float), records.shape[:-1])
    except ValueError:
        raise InputError(f"weights must broadcast to {records.shape[:-1]}; got the shape {np.shape(weights)}") from None
    if not (np.isfinite(weights) & (weights >= 0)).all():
        raise InputError(f"weights must be finite and not negative; got {weights.min():g} to {weights.max():g}")
    return records, greens, weights


def normal_matrix(design: Any) -> Floats:
    """Return N, in double precision, for Green's functions as (..., element, sample)."""
    design = np.asarray(design, float)
    return design @ design.swapaxes(-1, -2)


def tensor_basis(kind: str) -> Floats:
    """Return the orthonormal rows that span the tensors of a kind. Double couples span the deviatoric tensors."""
    return np.eye(6) if kind == "full" else _TRACELESS


def is_constrained(normal: Floats, kind: str) -> bool:
    """Whether the normal equations determine every element of a linear fit."""
    basis = tensor_basis(kind)
    eigenvalues = np.linalg.eigvalsh(basis @ normal @ basis.T)
    return kind == "double-couple" or bool(eigenvalues[0] > _UNCONSTRAINED * eigenvalues[-1])


def whitening_matrix(normal: Floats, kind: str) -> Floats:
    """Return W, for which the linear fit is WᵀW b and explains |W b|². No double couple explains more."""
    basis = tensor_basis(kind)
    eigenvalues, eigenvectors = np.linalg.eigh(basis @ normal @ basis.T)
    eigenvalues = np.where(eigenvalues > _NULL * eigenvalues[..., -1:], eigenvalues, np.inf)
    return (eigenvectors / np.sqrt(eigenvalues)[..., None, :]).swapaxes(-1, -2) @ basis


def solve_tensors(normal: Floats, right_side: Floats, kind: str) -> tuple[Floats, Floats]:
    """Return the best tensors, (case, 6), and the energy that each explains, from N (case, 6, 6) and b (case, 6)."""
    if kind == "double-couple":
        return _best_double_couples(normal, right_side)
    whitening = whitening_matrix(normal, kind)
    whitened = np.einsum("nij,nj->ni", whitening, right_side)
    return np.einsum("nij,ni->nj", whitening, whitened), np.sum(whitened**2, axis=-1)


def _best_slip(normal: Floats, right_side: Floats, planes: Any) -> tuple[Floats, Floats]:
    """Return the best tensor on each of (case, plane, strike and dip), and the energy that it explains.

    On a given plane, the amounts of strike slip (s) and dip slip (d) solve two linear equations.
    """
    strike_slip, dip_slip = (double_couple(planes[..., 0], planes[..., 1], rake) for rake in (0, 90))
    projected = strike_slip @ normal
    n_ss, n_sd = np.sum(projected * strike_slip, -1), np.sum(projected * dip_slip, -1)
    n_dd = np.sum(dip_slip @ normal * dip_slip, -1)
    b_s, b_d = (strike_slip @ right_side[..., None])[..., 0], (dip_slip @ right_side[..., None])[..., 0]
    determinant = n_ss * n_dd - n_sd**2
    determinant = np.where(determinant > _NULL * (n_ss + n_dd) ** 2, determinant, np.inf)
    along_strike, up_dip = (n_dd * b_s - n_sd * b_d) / determinant, (n_ss * b_d - n_sd * b_s) / determinant
    tensors = along_strike[..., None] * strike_slip + up_dip[..., None] * dip_slip
    return tensors, along_strike * b_s + up_dip * b_d


def _best_double_couples(normal: Floats, right_side: Floats) -> tuple[Floats, Floats]:
    """Search planes on a 10° mesh, and then by a pattern search whose step halves whenever its centre is best."""
    mesh = np.mgrid[0:360:10.0, 35:91:10.0].reshape(2, -1).T  # one plane of every double couple dips 45° or more
    planes = mesh[_best_slip(normal, right_side, mesh[None])[1].argmax(axis=1)]
    steps, unsettled = np.full(len(right_side), 5.0), np.arange(len(right_side))
    for _ in range(200):
        trials = planes[unsettled, None] + steps[unsettled, None, None] * _PATTERN
        best = _best_slip(normal[unsettled], right_side[unsettled], trials)[1].argmax(axis=1)
        planes[unsettled] = trials[np.arange(unsettled.size), best]
        steps[unsettled[best == 0]] /= 2
        unsettled = unsettled[steps[unsettled] > 0.01]
        if not unsettled.size:
            break
    tensors, explained = _best_slip(normal, right_side, planes[:, None])
    return tensors[:, 0], explained[:, 0]
