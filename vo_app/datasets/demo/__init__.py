"""The built-in synthetic drive."""
