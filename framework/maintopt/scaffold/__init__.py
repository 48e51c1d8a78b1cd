"""What `maintopt new` writes. Nothing here is public."""
