"""Rows of numbers below a header: the fallback, and the engine of most formats.

The way of writing numbers is found (`sniff`, `dialect`) and an unfinished last line is dropped
(`cutoff`). Runs of rows are located (`blocks`), joined across torn lines and messages (`mending`),
named (`header`) and converted (`values`).
"""
