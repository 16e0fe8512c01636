"""The instrument: likelihoods, random effects and correlation."""
