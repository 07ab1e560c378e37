"""Monocular visual odometry and two-view geometry from SIFT features."""
