"""Devices, threads, progress and atomic writes."""
