"""Burgers' equation: rows 2 to 6 of the paper's table."""

from benchmarks.harness.command import equation_main

if __name__ == "__main__":
    equation_main(__doc__, "burgers", "burgers-gauss")
