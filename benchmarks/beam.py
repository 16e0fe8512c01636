"""The beam equation: rows 16 and 17 of the paper's table."""

from benchmarks.harness.command import equation_main

if __name__ == "__main__":
    equation_main(__doc__, "beam")
