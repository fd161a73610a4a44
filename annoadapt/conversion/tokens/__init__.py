"""The step that converts tokens: splits, joins, respellings and multiword tokens."""
