"""The records and numbers that Python shares with the sampler's Fortran.

Their fields are explained in src/fortran/sampler: see ladder_arrays.f90 and proposals/move_kinds.f90.
"""

import numpy as np

SAMPLER_OPTIONS = np.dtype(
    [
        ("top", "f8"),
        ("bottom", "f8"),
        ("vp_range", "f8", 2),
        ("vp_vs_range", "f8", 2),
        ("vp_polynomial", "f8", 6),
        ("density_polynomial", "f8", 6),
        ("half_space", "f8", 3),
        ("adaptation_gain", "f8"),
        ("vp_scatter", "f8"),
        ("interface_exponent", "f8"),
        ("decrease_penalty", "f8"),
        ("longest_walk", "f8"),
        ("covariance_share", "f8"),
        ("half_space_source", "i8", 3),
        ("vp_rule", "i8"),
        ("n_velocities", "i8"),
        ("min_layers", "i8"),
        ("has_gradients", "i8"),
        ("density_scalar", "i8"),
        ("plain_sampler", "i8"),
        ("iteration", "i8"),
        ("batch_size", "i8"),
        ("round_trips", "i8"),
    ]
)
UNKNOWN_PRIOR = np.dtype([("low", "f8"), ("high", "f8"), ("sigma", "f8"), ("logarithmic", "f8")])
NOISE_MODEL = np.dtype(
    [
        ("low", "f8"),
        ("high", "f8"),
        ("step_size", "f8"),
        ("degrees_of_freedom", "f8"),
        ("first_log_misfit", "f8"),
        ("log_misfit_step", "f8"),
        ("best_remaining", "f8"),
        ("form", "i8"),
        ("surrogate_components", "i8"),
    ]
)
MOVE_PROPOSAL = np.dtype([("log_margin", "f8"), ("move", "i8"), ("step_kind", "i8"), ("bin", "i8"), ("viable", "i8")])

VP_SAMPLED, VP_FROM_REFERENCE, VP_FROM_VS = 1, 2, 3
FIXED, COPIED, DERIVED = 0, -1, -2
GIVEN_LEVEL, MARGINAL_LEVEL, PLUGIN_LIKELIHOOD = 1, 2, 3

INTERFACE_WALKS = ("depth", "stretch", "slide", "seesaw", "shift", "ps_stretch", "ps_slide")
JUMPS = ("birth", "death", "split", "merge")
MOVES = ("value", *INTERFACE_WALKS, *JUMPS, "scalar", "noise")
"""Checkpoints count moves by their position here, so none may change places."""
FIRST_VALUE_STEP = 8  # the index of the first unknown's step size, after those of the walks
UNIFORMS_PER_STEP = 9
PANEL = 16  # eigenvectors that likelihood.f90 applies at once
SURROGATE_PANEL = 8  # components in a vector register; the surrogate has a multiple of this
MOST_SURROGATE_COMPONENTS = 1024
