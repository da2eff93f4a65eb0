"""The methods, on arrays or ObsPy traces: water reverberation, deconvolution, stacking and orientation."""
