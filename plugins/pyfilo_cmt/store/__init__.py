"""Stores of 3-D Green's functions: building, importing and reading them."""
