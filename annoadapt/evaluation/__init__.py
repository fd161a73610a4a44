"""Metrics, significance and error analysis."""
