"""From datagrams that anyone may forge to an ordered, sealed stream with a pinned neighbour."""
