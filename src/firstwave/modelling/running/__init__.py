"""All that a model file asks for, on one page."""
