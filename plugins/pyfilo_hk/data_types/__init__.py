"""The delays of an H-κ stack as the data of an inversion."""
