"""Admittance, compliance and cleaner verticals, from seafloor pressure."""
