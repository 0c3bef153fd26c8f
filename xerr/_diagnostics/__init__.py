"""Curves and checks that say whether an error bar can be trusted."""
