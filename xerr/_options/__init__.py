"""The arguments that many functions share: their defaults, checks and descriptions."""
