"""Whether a series can be trusted."""
