"""Figures: each function draws a result onto an empty matplotlib figure."""
