"""Bundle adjustment of the atlas: of a window after each keyframe, and of everything at the end."""
