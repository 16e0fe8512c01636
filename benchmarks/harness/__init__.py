"""What the benchmarks share: cases, runs, their records and their tables."""
