"""From samples to sums in bins: the one pass over the data."""
