"""The layers of a neighbourhood search."""
