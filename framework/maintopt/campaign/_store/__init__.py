"""A campaign's folder. All SQL, and all that depends on the store's format, belongs here."""
