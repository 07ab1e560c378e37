"""From each view to its pose. `tracker` has the state machine; nothing here changes the atlas."""
