"""The step that keeps a word's old value unless the new one is likelier to be right."""
