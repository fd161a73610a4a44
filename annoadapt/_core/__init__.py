"""Compiled kernels: flat arrays in and out, no files and no formats."""
