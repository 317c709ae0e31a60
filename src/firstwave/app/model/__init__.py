"""The view of a model."""
