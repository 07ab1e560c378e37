"""`python -m vo_app compare`: the two minimal solvers on the same matches, as those get harder."""
