"""Run named groups of cases."""

from benchmarks.harness.command import main
from benchmarks.suites import SUITES

if __name__ == "__main__":
    sizes = {name: len(suite.cases) * len(suite.seeds) for name, suite in SUITES.items()}
    main("\n".join([__doc__, "", *(f"  {name:<13}{sizes[name]:>3} runs  {SUITES[name].title}" for name in SUITES)]))
