"""What one question is made of: readings, a method, and its answer."""
