"""Phase and group velocity along the path between two stations, from their noise correlation."""
