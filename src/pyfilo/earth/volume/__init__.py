"""3-D models: surfaces, gridded volumes, random media and their map projection."""

__all__: list[str] = []
