"""Graph rewriting rules in a subset of the language of Grew: parser, matcher, learner and writer."""
