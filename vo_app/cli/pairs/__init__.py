"""`python -m vo_app pairs`: the two-view benchmark, or the geometry of two images."""
