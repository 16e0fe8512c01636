"""The estimator of films: a dense grid shows its own derivatives, so a law is a regression among its moments."""
