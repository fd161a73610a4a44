"""Dependency parsing and treebank conversion."""
