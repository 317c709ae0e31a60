"""Questions asked of a model, each in a folder of its own."""
