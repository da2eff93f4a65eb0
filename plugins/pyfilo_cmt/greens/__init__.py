"""Providers of Green's functions for layered models: CPS files, and PyGRT."""
