"""Moment tensors and solutions that several tests share."""

import csv
from dataclasses import replace

import numpy as np

from pyfilo.plugin_api import double_couple
from pyfilo_cmt import Solution

TENSORS = np.random.default_rng(0).normal(size=(40, 6))


TIME = 1459478399.97  # rounds into the next minute


def event(tensor=None, **changes):
    tensor = double_couple(270, 10, 90) * 1e17 if tensor is None else tensor
    return replace(Solution("a", TIME, 33.25, 136.5, 12.5, tensor, 71.5, 3.0), **changes)


def spherical(tensor):
    """Aki and Richards, box 4.4."""
    xx, yy, zz, yz, xz, xy = tensor
    return np.array([zz, xx, yy, xz, -yz, -xy])


def rows(path):
    return list(csv.DictReader(path.read_text().splitlines()))
