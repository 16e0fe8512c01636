"""From many laws to one answer: the prior, the search, the posterior and the verdict."""
