"""The tracker, and the sources of its scale."""
