"""A small job for a store of Green's functions, and ways to compare stores."""

import numpy as np

from pyfilo_cmt import StoredGreens

TENSOR = np.array([0.3, -0.8, 0.5, 0.4, -0.6, 0.7])
SMALL = """
grid = { x = [-4, 4], y = [-3, 3], bottom = 4, spacing = 1, absorber = 6 }
time = { duration = 6 }
nodes = { x = [-1, 1], y = [0, 1], spacing = 1, depth = [1, 3] }
store = { band = [0.1, 0.4] }

[[model.layer]]
top = 0
density = 2.6
vp = 5.0
vs = 2.9

[[station]]
name = "A"
x = 3
y = -2
"""
SECOND = '[[station]]\nname = "../ö B"\nx = -3\ny = 2\n'


def miss(actual, expected):
    return np.linalg.norm(actual - expected) / np.linalg.norm(expected)


def everything(folder):
    store = StoredGreens(folder)
    return np.array([store.traces(name, store.layout.nodes) for name in sorted(store.places)])
