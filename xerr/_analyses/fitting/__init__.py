"""The mathematics of `curvefit`. All of it takes the data in units of their errors."""
