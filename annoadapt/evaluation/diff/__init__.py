"""What differs between two guidelines, learned from a corpus before and after conversion."""
