"""All 17 rows of the paper's table with seeds 0 to 4, and the single sine mode."""

from benchmarks.harness.command import main
from benchmarks.suites.paper import HEAT_SINE, TABLE

if __name__ == "__main__":
    main(__doc__, [TABLE, HEAT_SINE])
