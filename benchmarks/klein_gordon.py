"""The Klein-Gordon equation: rows 14 and 15 of the paper's table."""

from benchmarks.harness.command import equation_main

if __name__ == "__main__":
    equation_main(__doc__, "klein-gordon")
