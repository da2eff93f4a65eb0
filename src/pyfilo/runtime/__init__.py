"""Running a job: workers, MPI ranks, progress, result folders and checkpoints."""

__all__: list[str] = []
