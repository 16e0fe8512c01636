"""The project's own files: measurements, results and checkpoints."""
