"""From a frame to its pose in the map."""
