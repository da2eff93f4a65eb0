import matplotlib as mpl
import matplotlib.pyplot as plt
import numpy as np
import pytest
from matplotlib.figure import Figure

import pyfilo
from folders import TESTS

STORED = TESTS / "stored/v1/posterior.nc"
FIGURES = [name for name in dir(pyfilo.Posterior) if name.startswith("plot_")]


@pytest.fixture(scope="module")
def posterior():
    return pyfilo.load(STORED)


def lines(ax):
    return {line.get_label(): line.get_xydata().T for line in ax.lines}


@pytest.mark.parametrize("name", FIGURES)
@pytest.mark.parametrize("pooled", [False, True])
def test_every_figure_draws_on_the_given_axes_alone(posterior, name, pooled):
    posterior = pyfilo.pool([posterior, STORED]) if pooled else posterior
    mpl.get_backend()  # reading rcParams would otherwise choose one, and so change them
    figure, before = Figure(), (mpl.rcParams.copy(), plt.get_fignums())
    ax, neighbour = figure.subplots(2)
    assert getattr(posterior, name)(ax) is ax
    figure.draw_without_rendering()
    if pooled and name in ("plot_fit", "plot_residual_correlation", "plot_r_hat", "plot_ess"):
        assert ax.texts[0].get_text().startswith("A pooled posterior keeps no")
    elif name == "plot_sensitivity":  # the stored posterior has none
        assert "no sensitivity kernels" in ax.texts[0].get_text().replace("\n", " ")
    else:
        assert ax.has_data()
        assert ax.get_xlabel()
    assert (figure.axes, neighbour.has_data()) == ([ax, neighbour], False)
    assert (mpl.rcParams, plt.get_fignums()) == before


def test_the_profile_is_of_vs_on_a_new_figure(posterior):
    ax = posterior.plot_profile()
    plt.close(ax.figure)
    assert (ax.figure.axes, ax.get_xlabel(), ax.yaxis_inverted()) == ([ax], "Vs (km/s)", True)
    mean, depths = lines(ax)["Mean"]
    steps = [model.vs[np.searchsorted(model.top_depth, depths, "right") - 1] for model in posterior.models()]
    np.testing.assert_allclose(mean, np.mean(steps, axis=0))
    np.testing.assert_allclose(lines(ax)["95 % interval"][0], np.percentile(steps, 2.5, axis=0))


def test_the_profile_has_numpys_percentiles_and_none_in_the_water(posterior):
    depths = [0.5, 1.2, 2.7]
    profile, expected = posterior.profile(depths), np.percentile(posterior.values("vp", depths), [2.5, 50, 97.5], 0)
    np.testing.assert_array_equal([profile[f"vp_{name}_km_s"] for name in ("low", "median", "high")], expected)


def test_the_fit_and_the_diagnostics_are_the_stored_ones(posterior):
    fit, r_hat, histogram = Figure().subplots(3)
    observed = posterior.groups["observed_data"]["rayleigh_phase_velocity"]
    posterior.plot_fit(fit, data="Rayleigh phase velocity")
    np.testing.assert_array_equal(fit.containers[0].lines[0].get_ydata(), observed)
    assert posterior.plot_r_hat(r_hat).lines[0].get_xdata().max() == posterior.summary["r_hat_max"]
    shares = [bar.get_height() for bar in posterior.plot_histogram(histogram).containers[0]]
    np.testing.assert_allclose(shares, [(posterior.samples["n_layers"] == count).mean() for count in (1, 2)])


@pytest.mark.parametrize(
    ("name", "option", "cure"),
    [
        ("plot_profile", {"quantity": "Vs"}, "'vs'"),
        ("plot_histogram", {"unknown": "layers"}, "'n_layers'"),
        ("plot_fit", {"data": "rayleigh_phase"}, "'rayleigh_phase_velocity'"),
    ],
)
def test_a_wrong_name_is_answered_with_the_nearest(posterior, name, option, cure):
    with pytest.raises(pyfilo.InputError, match=f"did you mean {cure}"):
        getattr(posterior, name)(**option)


def test_a_posterior_describes_itself(posterior):
    verdict = "The run has not converged after 4,512 chain steps (largest R-hat 2.241, smallest ESS 48)."
    assert posterior.describe()[0].startswith(verdict)
    assert all(part in posterior._repr_html_() for part in (verdict, "plot_profile()"))
