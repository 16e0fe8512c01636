"""A result as text, LaTeX, SymPy and JSON, with its units."""
