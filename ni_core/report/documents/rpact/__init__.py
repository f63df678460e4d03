"""check.R: a second opinion on the protocol's size, from the R package rpact. Nothing here runs R."""
