"""From ambient noise to correlations and dispersion curves."""
