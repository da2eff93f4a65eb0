"""``pyfilo prism``: its config, the reading of its stations, and its result. The method is in `earth.prism`."""

__all__: list[str] = []
