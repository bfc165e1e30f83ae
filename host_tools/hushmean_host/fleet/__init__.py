"""From users' CSV and TOML files to a checked fleet, and from that to each node's own files."""
