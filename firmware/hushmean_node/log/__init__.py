"""What a node says of itself, as lines on its console."""
