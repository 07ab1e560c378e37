"""From settings to a folder of results. Start at `run`."""
