"""A model's compartments, flows and outputs by day, as tables and plots."""
