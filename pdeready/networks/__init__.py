"""The networks U and N, and derivatives of U."""
