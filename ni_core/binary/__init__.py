"""The mathematics of two proportions."""
