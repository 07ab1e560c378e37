"""`python -m vo_app compare`."""
