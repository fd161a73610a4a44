"""Matching patterns in the graph of a sentence, and counting conditions for the rule learner."""
