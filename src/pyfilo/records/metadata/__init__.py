"""Stations, channels and events: their readers, and the rule for which source wins."""
