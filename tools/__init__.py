"""Benchmarks and experiments. Run them from the checkout, as `python -m tools.NAME`."""
