"""A whole run: settings, the frame loop and the run's folder."""
