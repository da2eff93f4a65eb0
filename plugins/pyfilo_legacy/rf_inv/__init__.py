"""RF_INV's parameter file and results."""
