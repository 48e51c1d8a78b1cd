"""The stations, their links and their options."""
