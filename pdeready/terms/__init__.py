"""Terms: what they are, how they are named, read from text and gathered into libraries."""
