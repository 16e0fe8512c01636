"""Predict a measured run from its edges and its start."""
