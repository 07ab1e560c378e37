"""Metres from the camera's height above the road."""
