"""Quicker C++ for the same Brian2 equations, which only our own device uses."""
