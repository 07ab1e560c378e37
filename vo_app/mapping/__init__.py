"""A memory for the tracker: keyframes and landmarks, their adjustment, and loops."""
