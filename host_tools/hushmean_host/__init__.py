"""The `hushmean` command and the tools behind it. docs/api.md names what is public."""
