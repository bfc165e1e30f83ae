"""When to start an attempt, with whom, and who gets its result: dialects 1 and 2."""
