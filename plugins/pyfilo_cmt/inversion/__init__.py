"""The centroid moment tensor inversion."""
