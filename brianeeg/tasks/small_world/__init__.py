"""The measures of a Watts-Strogatz graph."""
