"""Converted sentences in the format and with the spacing of the new corpus."""
