"""Metrics, significance tests, error analysis, and the diff between two guidelines."""
