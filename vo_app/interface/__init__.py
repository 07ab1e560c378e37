"""What Python callers get of the pipeline: the odometry frame by frame, whole runs, and scores."""
