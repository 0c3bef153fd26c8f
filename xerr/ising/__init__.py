"""Monte Carlo simulations of the Ising model, and its exact solution on the square lattice."""

from xerr.ising._exact import CRITICAL_TEMPERATURE, exact
from xerr.ising._generate import generate
from xerr.ising._simulate import simulate

__all__ = ["CRITICAL_TEMPERATURE", "exact", "generate", "simulate"]
