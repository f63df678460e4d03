"""A whole study: its inputs, its file format and the worked examples."""
