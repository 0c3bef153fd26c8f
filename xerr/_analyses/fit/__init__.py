"""The parts of `curvefit`. `minimum` and `weights` take the data in units of their errors."""
