"""Dialect 3: every question stands alone, and its members are those who turn up in time."""
