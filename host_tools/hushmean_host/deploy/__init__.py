"""Putting the node program and a node's own files on its device."""
