"""The H-κ stack."""
