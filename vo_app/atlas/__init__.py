"""The map: keyframes, landmarks and observations, and what is derived from them."""
