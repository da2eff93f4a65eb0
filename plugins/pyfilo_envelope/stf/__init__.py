"""Source time functions from envelopes."""
