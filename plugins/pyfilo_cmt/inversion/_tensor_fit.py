"""Tensors from normal equations N m = b. The gain, 2 m·b - m·N m, is the energy of the data that a tensor explains."""

from typing import Any

import numpy as np

from pyfilo.plugin_api import Floats, double_couple

_TRACELESS = np.vstack([[1, -1, 0, 0, 0, 0] / np.sqrt(2), [1, 1, -2, 0, 0, 0] / np.sqrt(6), np.eye(6)[3:]])
_AROUND = np.array([(0, 0), *((i, j) for i in (-1, 0, 1) for j in (-1, 0, 1) if i or j)])
_NULL = 1e-11  # of the largest eigenvalue; smaller ones are single precision's noise


def basis_of(kind: str) -> Floats:
    return np.eye(6) if kind == "full" else _TRACELESS


def whitener(normal: Floats, kind: str) -> Floats:
    """Return W, for which the linear fit is WᵀW b and its gain |W b|². That gain bounds a double couple's."""
    basis = basis_of(kind)
    values, vectors = np.linalg.eigh(basis @ normal @ basis.T)
    values = np.where(values > _NULL * values[..., -1:], values, np.inf)
    return (vectors / np.sqrt(values)[..., None, :]).swapaxes(-1, -2) @ basis


def fit(normal: Floats, right: Floats, kind: str) -> tuple[Floats, Floats]:
    """Return the best tensors (case, 6) and their gains, from (case, 6, 6) and (case, 6)."""
    if kind == "double-couple":
        return _double_couples(normal, right)
    white = whitener(normal, kind)
    reduced = np.einsum("nij,nj->ni", white, right)
    return np.einsum("nij,ni->nj", white, reduced), np.sum(reduced**2, axis=-1)


def _on_planes(normal: Floats, right: Floats, angles: Any) -> tuple[Floats, Floats]:
    """Return the best slip on each (case, plane, strike and dip), and its gain. Given the plane, the fit is linear."""
    along, up = (double_couple(angles[..., 0], angles[..., 1], rake) for rake in (0, 90))
    pushed = along @ normal
    aa, au, uu = np.sum(pushed * along, -1), np.sum(pushed * up, -1), np.sum(up @ normal * up, -1)
    a, u = (along @ right[..., None])[..., 0], (up @ right[..., None])[..., 0]
    determinant = aa * uu - au**2
    determinant = np.where(determinant > _NULL * (aa + uu) ** 2, determinant, np.inf)
    first, second = (uu * a - au * u) / determinant, (aa * u - au * a) / determinant
    return first[..., None] * along + second[..., None] * up, first * a + second * u


def _double_couples(normal: Floats, right: Floats) -> tuple[Floats, Floats]:
    """Search planes on a 10° mesh, then by a pattern that halves whenever its centre is best."""
    mesh = np.mgrid[0:360:10.0, 35:91:10.0].reshape(2, -1).T  # one plane of every double couple dips 45° or more
    angles = mesh[_on_planes(normal, right, mesh[None])[1].argmax(axis=1)]
    steps, cases = np.full(len(right), 5.0), np.arange(len(right))
    for _ in range(200):
        trials = angles[cases, None] + steps[cases, None, None] * _AROUND
        best = _on_planes(normal[cases], right[cases], trials)[1].argmax(axis=1)
        angles[cases] = trials[np.arange(cases.size), best]
        steps[cases[best == 0]] /= 2
        cases = cases[steps[cases] > 0.01]
        if not cases.size:
            break
    tensors, gains = _on_planes(normal, right, angles[:, None])
    return tensors[:, 0], gains[:, 0]
