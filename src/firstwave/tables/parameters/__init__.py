"""A model's parameters, read from tables."""
