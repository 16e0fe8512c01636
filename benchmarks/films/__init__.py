"""The time and the memory that films take, and the laws of measured ones."""
