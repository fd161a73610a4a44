"""The adaptation methods, written once against the task protocol."""
