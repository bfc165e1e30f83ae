"""The product's own state machine and cryptography on a simulated network and clock."""
