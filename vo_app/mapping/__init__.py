"""The only writer of the atlas: keyframes, landmarks, their adjustment, loops and culling."""
