"""The step that converts heads and labels."""
