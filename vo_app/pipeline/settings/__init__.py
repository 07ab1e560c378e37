"""The settings of a run: what there are, and how files, presets and flags give them."""
