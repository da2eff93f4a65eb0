"""Moment tensor solutions, and their catalogue formats."""
