"""Where a receiver was, from the files of loggers and cameras; and a path on the earth, written out."""
