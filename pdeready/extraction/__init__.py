"""The second stage: sparse equations from the trained networks, ranked."""
