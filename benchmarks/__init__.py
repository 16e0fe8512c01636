"""Measurements of accuracy and speed. Run them from a checkout: `python -m benchmarks.kdv --help`."""
