"""Reading GPS fixes from the files of loggers and cameras, and writing a georeferenced path."""
