"""From a run's records to percentiles, tables and a page."""
