"""Accuracy and speed on real corpora. The pages of docs/reference/ have the commands."""
