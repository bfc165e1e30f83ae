"""`agree` and `connect`: an application asks, and the station turns until there is an answer."""
