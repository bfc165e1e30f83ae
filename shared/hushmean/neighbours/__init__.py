"""A node's neighbours: their sessions, their messages, and what they last said."""
