"""Nonlinear least squares over poses, landmarks and further variables. It knows nothing of the atlas."""
