"""Strain along a fibre-optic cable: unlabelled dispersion picks in sliding windows."""
