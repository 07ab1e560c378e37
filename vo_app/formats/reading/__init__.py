"""What every reader builds on: files, encodings, tables, numbers, times and rotations."""
