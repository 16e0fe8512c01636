"""The Allen-Cahn equation: rows 7 to 9 of the paper's table."""

from benchmarks.harness.command import equation_main

if __name__ == "__main__":
    equation_main(__doc__, "allen-cahn")
