"""SEIS_FILO's input and output files."""
