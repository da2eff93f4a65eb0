"""RMS envelopes and what is measured on them."""
