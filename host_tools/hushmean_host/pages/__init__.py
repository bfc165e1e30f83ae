"""Self-contained HTML pages, the figures on them, and CSV files to go with them."""
