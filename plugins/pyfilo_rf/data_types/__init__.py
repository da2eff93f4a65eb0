"""Receiver functions and Green's functions as the data of an inversion."""
