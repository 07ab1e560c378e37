"""KITTI's odometry sequences and raw drives."""
