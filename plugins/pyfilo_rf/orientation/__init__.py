"""A sensor's azimuth from Rayleigh waves."""
