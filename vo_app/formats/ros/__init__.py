"""Recordings of ROS 1 and ROS 2, read without ROS. These modules need the extra `ros`."""
