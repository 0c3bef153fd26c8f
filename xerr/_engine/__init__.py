"""`run`, which joins samples, a statistic and a method, and assembles the result."""
