"""Simulations that run somewhere else, with no Python."""
