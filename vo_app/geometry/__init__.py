"""Poses, cameras, epipolar residuals and triangulation."""
