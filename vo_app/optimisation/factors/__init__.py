"""The terms of the cost beside the reprojection errors, one kind a file. `base` has their contract."""
