"""A pretrained encoder's scores for the steps of a conversion."""
