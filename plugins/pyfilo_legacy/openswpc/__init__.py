"""OpenSWPC's input and output files."""
