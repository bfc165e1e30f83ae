"""Integers, and decimal text as integers: the core has no floats."""
