"""Access to matplotlib, which is optional."""
