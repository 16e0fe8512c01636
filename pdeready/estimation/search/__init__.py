"""Which laws of sparse data are worth solving, and the units in which their fits are compared."""
