"""A mixture fitted to the posterior, and the moves that it makes possible."""
