"""From a film's pixels to the weights of splines."""
