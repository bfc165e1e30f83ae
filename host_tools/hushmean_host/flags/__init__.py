"""Flags that several commands share, each beside the code that reads it."""
