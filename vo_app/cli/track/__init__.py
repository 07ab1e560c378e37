"""`python -m vo_app`: visual odometry on a recording."""
