"""One model, fitted to many places."""
