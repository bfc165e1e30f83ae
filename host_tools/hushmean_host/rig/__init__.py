"""Hardware-in-the-loop testing with pytest (docs/rig.md)."""
