"""Dispersion curves as the data of an inversion."""
