"""A reading's way down, from the caller's object to the fleet's integers."""
