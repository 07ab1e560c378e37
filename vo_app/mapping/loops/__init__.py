"""Recognising places seen before, and correcting the map by them."""
