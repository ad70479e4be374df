"""What to build first: the works that cut expected unserved water most within a budget."""
