"""Readers and writers of single files: text, trajectories, calibrations, images."""
