"""Feature extraction: the table of words, the language of feature templates, and trees as arrays."""
