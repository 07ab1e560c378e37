"""Plots, the report, the map and the live window."""
