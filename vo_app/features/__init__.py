"""SIFT detection and matching."""
