"""The probability that a converted word is wrong, learned in cross-validation."""
