"""The Korteweg-de Vries equation: rows 10 to 13 of the paper's table."""

from benchmarks.harness.command import equation_main

if __name__ == "__main__":
    equation_main(__doc__, "kdv")
