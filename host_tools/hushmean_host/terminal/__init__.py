"""What commands print and ask, while a fleet runs and when it has ended."""
