"""The layout of the EuRoC MAV data set."""
