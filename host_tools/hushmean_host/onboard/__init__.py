"""Programs that the host sends to a device, to run there."""
