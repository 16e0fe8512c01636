"""The stages of a discovery, in order."""
