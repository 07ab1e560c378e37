"""Threads, pacing and progress. Nothing here changes a result."""
