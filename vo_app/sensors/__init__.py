"""What the camera and the other sensors measure, each measurement with its time."""
