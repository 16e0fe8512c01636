"""Measurements and a library, made ready for the stages: checked, scaled, cleaned and cut into windows."""
