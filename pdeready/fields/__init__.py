"""The functions that carry a field between its readings: splines, and tangent features."""
