"""Back-analysis: priors, the error model, the best fit, the posterior and their diagnosis."""
