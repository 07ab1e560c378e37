"""What a run reads: frames, the camera, and the logs that give lengths and positions."""
