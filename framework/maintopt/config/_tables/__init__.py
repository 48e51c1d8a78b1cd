"""Tables in a config: from a file or a DataFrame to cells, and from cells to rows."""
