"""Gets the benchmark corpora from their publishers' repositories."""
