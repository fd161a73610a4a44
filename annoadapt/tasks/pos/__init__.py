"""Tags for given words."""
