"""Logs of other sensors than the camera."""
