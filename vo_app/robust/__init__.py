"""One RANSAC loop for every problem, and the estimators built on it."""
