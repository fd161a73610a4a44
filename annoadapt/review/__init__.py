"""Which converted words a person should check, and what their corrections say."""
