"""Where step lengths come from: two views give only the direction of a step."""
