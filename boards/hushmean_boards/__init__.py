"""One TOML profile per board, and the start-up module that it names (docs/boards.md)."""
