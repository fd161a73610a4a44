"""The HTML report and the review queue."""
