"""Recordings: one reader per folder layout, and the synthetic demo."""
