"""Waveforms, stations and events."""

__all__: list[str] = []
