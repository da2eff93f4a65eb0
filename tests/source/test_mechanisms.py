"""Planes, axes, parts and angles of moment tensors, against ObsPy and geometry."""

import numpy as np
import pytest
from obspy.imaging.beachball import MomentTensor, aux_plane, mt2axes, mt2plane
from scipy.spatial.transform import Rotation

from pyfilo import InputError
from pyfilo.plugin_api import as_matrix, as_six, double_couple
from pyfilo.source import (
    decompose_tensor,
    kagan_angle,
    nodal_planes,
    principal_axes,
    radiation_correlation,
    rotate_tensor,
)
from solutions import TENSORS, spherical


def test_planes_and_axes_are_obspys():
    for tensor in TENSORS:
        theirs = MomentTensor(*spherical(tensor), 0)
        plane = mt2plane(theirs)
        first = (plane.strike, plane.dip, plane.rake)
        miss = np.subtract(nodal_planes(tensor), sorted([first, aux_plane(*first)], key=lambda angles: angles[1]))
        assert np.abs((miss + 180) % 360 - 180).max() < 1e-4
        assert np.allclose(list(principal_axes(tensor).values()), [(a.val, a.dip, a.strike) for a in mt2axes(theirs)])


@pytest.mark.parametrize("angles", [(0, 90, 0), (30, 0, 50), (90, 90, 90), (0, 45, -90), (360, 90, 180)])
def test_level_and_upright_planes_give_the_tensor_back(angles):
    for plane in nodal_planes(double_couple(*angles)):
        assert np.allclose(double_couple(*plane), double_couple(*angles), atol=1e-8)


def test_parts():
    for diagonal, parts in {
        (1, 1, 1): (100, 0, 0),
        (-2, 1, 1): (0, -100, 0),
        (1, 0, -1): (0, 0, 100),
        (3, 1, 1): (500 / 9, 400 / 9, 0),  # a crack in a Poisson solid
    }.items():
        assert decompose_tensor([*diagonal, 0, 0, 0]) == pytest.approx(parts)


def test_kagan_angle_is_the_rotation():
    random = np.random.default_rng(1)
    axes, angles = random.normal(size=(40, 3)), random.uniform(0, 90, 40)
    rotation = Rotation.from_rotvec(axes * (angles / np.linalg.norm(axes, axis=1))[:, None], degrees=True).as_matrix()
    assert kagan_angle(TENSORS, as_six(rotation @ as_matrix(TENSORS) @ rotation.swapaxes(1, 2))) == pytest.approx(
        angles
    )
    others = [[0, 1, -1, 0, 0, 0], [-1, 1, 0, 0, 0, 0], [1, 1, 1, 0, 0, 0], [0] * 6]
    assert kagan_angle([1, -1, 0, 0, 0, 0], others) == pytest.approx([120, 90, np.nan, np.nan], nan_ok=True)


def test_radiation_correlation_is_the_integral_over_the_sphere():
    z, weights = np.polynomial.legendre.leggauss(6)
    z, azimuth = np.meshgrid(z, np.arange(12) * np.pi / 6)
    rays = np.stack([np.sqrt(1 - z * z) * np.cos(azimuth), np.sqrt(1 - z * z) * np.sin(azimuth), z], axis=-1)
    patterns = (np.einsum("abi,nij,abj->nab", rays, as_matrix(TENSORS), rays) * np.sqrt(weights)).reshape(40, -1)
    patterns /= np.linalg.norm(patterns, axis=1)[:, None]
    assert np.allclose(radiation_correlation(TENSORS[:, None], 1e20 * TENSORS), patterns @ patterns.T)


def test_rotating_about_the_vertical_adds_to_the_strike():
    rotation = Rotation.from_euler("z", 40, degrees=True).as_matrix()
    assert rotate_tensor(double_couple(10, 30, 70), rotation) == pytest.approx(double_couple(50, 30, 70))


@pytest.mark.parametrize(
    ("tensor", "message"), [(np.eye(3), r"shape \(3, 3\)"), (TENSORS, "one moment tensor"), ([np.nan] * 6, "finite")]
)
def test_what_is_not_a_tensor_is_refused(tensor, message):
    with pytest.raises(InputError, match=message):
        nodal_planes(tensor)
