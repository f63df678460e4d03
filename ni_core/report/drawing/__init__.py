"""Draws a `Chart`: with Plotly for the screen, and with matplotlib for files."""
