"""`firstwave app`: a page on the user's own computer, over the public functions."""
