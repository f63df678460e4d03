"""A continuous outcome that each patient has under both treatments: in pairs, or in a 2×2 crossover."""
