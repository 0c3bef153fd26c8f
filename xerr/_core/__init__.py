"""What all analyses share: checked inputs, the three kinds of statistic, and results."""
