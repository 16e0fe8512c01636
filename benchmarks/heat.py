"""The heat equation: row 1 of the paper's table, and the single sine mode that obeys two laws."""

from benchmarks.harness.command import equation_main

if __name__ == "__main__":
    equation_main(__doc__, "heat", "heat-sine")
