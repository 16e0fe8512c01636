"""Measurements and results, to and from files."""
