"""Accuracy and speed on real corpora. docs/benchmarks.md has the commands."""
