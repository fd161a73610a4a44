"""The HTML report of an adaptation or a migration."""
