"""The paper's method, over ordered streams of messages. Knows nothing of datagrams."""
