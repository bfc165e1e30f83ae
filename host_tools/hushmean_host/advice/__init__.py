"""What a user should know of a fleet before running it."""
