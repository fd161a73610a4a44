"""Learning rules from pairs of old and new sentences; learner.py has the entry points."""
