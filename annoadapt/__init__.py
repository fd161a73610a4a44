"""Annotation adaptation for segmenters, taggers and parsers."""
