"""What the dialects of calibration files share, and what they give."""
