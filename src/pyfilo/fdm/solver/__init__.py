"""The wavefield and its time step: medium, absorber and seafloor boundary."""

__all__: list[str] = []
