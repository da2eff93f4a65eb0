"""Traces: reading them from files and Streams, their channel codes, and merging them."""
