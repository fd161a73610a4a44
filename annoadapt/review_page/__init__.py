"""`annoadapt review`: a page in the browser on which a migration is revised, checked and learned."""
