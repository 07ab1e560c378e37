"""The pose of a view in a local map."""
