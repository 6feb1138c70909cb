"""What a set of back-analysed walls says of the next one: design values, priors and blind tests."""
