"""Cameras and streams that deliver frames as they are taken."""
