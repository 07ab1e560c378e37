"""Trial maps of the first frames, which find out about the camera before a run starts."""
