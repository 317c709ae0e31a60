"""Where do we stand? Every estimate that a table supports, on one page."""
