"""One module per command, each with `add_arguments`, and a `main` that returns the exit status."""
