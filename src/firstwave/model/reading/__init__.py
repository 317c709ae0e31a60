"""From the text of a model file to a checked definition, with every problem found."""
