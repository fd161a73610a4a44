"""Conversion between guidelines: a pipeline of steps, each of which rewrites some layers."""
