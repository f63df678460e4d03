"""Trials with test, reference and placebo arms (Koch 2004)."""
