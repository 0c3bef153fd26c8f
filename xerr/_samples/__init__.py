"""From a user's data to `Samples`: decoded, laid out, weighted, cut and grouped."""
