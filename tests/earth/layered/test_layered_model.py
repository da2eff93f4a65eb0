import copy
import json
import pickle

import numpy as np
import pytest
from matplotlib.figure import Figure

import pyfilo
from pyfilo.io._nested import Packer, unpack
from pyfilo.plugin_api import ModelBatch

COLUMNS = {"thickness": [0.5, 2, 0], "vp": [1.8, 3.5, 6], "vs": [0.5, 1.8, 3.4], "density": [1.8, 2.3, 2.7]}
COPIES = [copy.copy, copy.deepcopy, lambda value: pickle.loads(pickle.dumps(value))]


def make(**changes):
    return pyfilo.LayeredModel(**COLUMNS | {"water_depth": 2} | changes)


def response(model):
    curve = pyfilo.dispersion(model, [1, 10]).phase_velocity
    return [*curve, *pyfilo.greens_function(model, 0.06, 0.25, (0, 4), 2).radial, *model.top_depth]


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("thickness", [1, 1, 7]),
        ("vp", [2, 4, 6.5]),
        ("vs", [0.6, 1.9, 3.5]),
        ("density", [2, 2, 3]),
        ("water_depth", 4),
        ("water_vp", 1.45),
        ("water_density", 1.1),
    ],
)
def test_an_assignment_gives_the_model_that_the_constructor_would(name, value):
    model, expected = make(), response(make(**{name: value}))
    assert response(model) != expected
    assert response(model.replace(**{name: value})) == expected
    setattr(model, name, value)
    assert response(model) == expected


@pytest.mark.parametrize("duplicate", COPIES)
def test_an_assignment_into_an_array_changes_that_model_alone(duplicate):
    original = make()
    model = duplicate(original)
    vs, earlier = model.vs, pyfilo.dispersion(model, [1, 10])
    vs[0] = 0.6
    model.water_depth = 3
    vs[1:] -= 0.25
    model.density *= 2
    assert response(model) == response(make(vs=[0.6, 1.55, 3.15], density=[3.6, 4.6, 5.4], water_depth=3))
    assert response(original) == response(make())
    assert list(earlier.phase_velocity) == response(make())[:2]


def test_quality_factors_are_assigned_one_after_the_other():
    model = make()
    model.qp, model.qs = [40, 80, 200], [20, 40, 100]
    assert response(model) == response(make(qp=[40, 80, 200], qs=[20, 40, 100])) != response(make())
    model.qp = model.qs = None
    assert (model.qp, model.qs, response(model)) == (None, None, response(make()))


def test_a_bad_assignment_is_refused():
    model = make(water_depth=0)
    for name, value, cure in [("vs", [500, 1800, 3400], "km/s"), ("vp", [6], "per row"), ("vs", [0, 1, 3], "water")]:
        with pytest.raises(pyfilo.InputError, match=cure):
            setattr(model, name, value)
    assert response(model) == response(make(water_depth=0))
    model.vs[1] = -1
    with pytest.raises(pyfilo.InputError, match="row 2"):
        pyfilo.dispersion(model, [10])


@pytest.mark.parametrize("duplicate", COPIES)
def test_a_batch_refuses_assignments(duplicate):
    batch = duplicate(ModelBatch.of([make()]))
    with pytest.raises(AttributeError, match="cannot be assigned"):
        batch.water_depth = 3
    with pytest.raises(ValueError, match="read-only"):
        batch.vs[0, 0] = 1


def test_a_model_is_stored_shown_and_drawn():
    model, packer = make(qp=[40, 80, np.inf], qs=[20, 40, np.inf], water_vp=1.48), Packer({})
    assert response(unpack(json.loads(json.dumps(packer.pack(model))), packer.arrays, {})) == response(model)
    assert "<td>2.5</td><td>2</td><td>3.5</td><td>1.8</td><td>2.3</td><td>80</td>" in model._repr_html_()
    ax = Figure().subplots()
    assert model.plot(ax) is ax
    steps = ax.patches[0].get_data()
    assert (list(steps.values), list(steps.edges[:-1])) == (COLUMNS["vs"], [2, 2.5, 4.5])
