"""Reading a finished trial: tests, intervals and conclusions."""
