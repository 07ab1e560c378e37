"""Scores of trajectories and of two-view estimates."""
