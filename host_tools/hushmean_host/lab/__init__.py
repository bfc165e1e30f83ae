"""A fleet at work: starting its nodes, relaying their frames and collecting their logs."""
