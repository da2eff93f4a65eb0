"""The methods, as functions of arrays: water reverberation, deconvolution and stacking."""
