"""Green's functions of layered models."""
