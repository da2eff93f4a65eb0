"""What is settled before a simulation allocates: its config, model, grid and time step."""

__all__: list[str] = []
