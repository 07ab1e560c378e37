"""Loop closing and relocalisation: recognising a place seen before, and correcting the atlas by it."""
