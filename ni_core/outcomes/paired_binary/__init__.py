"""A binary outcome that each patient has under both treatments, as in a comparison of diagnostic tests."""
