"""The paper's experiments, and measurements of privacy. Each returns a `Section` of one page."""
