"""How an error is found from a series: one file for each method."""
