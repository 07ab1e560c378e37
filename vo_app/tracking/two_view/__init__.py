"""The motion between a reference view and the next, from their matches alone."""
