"""Catalogues against each other, and against a plate."""
