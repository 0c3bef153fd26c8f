"""What is estimated: one file for each statistic."""
