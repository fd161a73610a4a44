"""Accuracy and speed on real corpora. docs/reference/benchmarks.md has the commands."""
