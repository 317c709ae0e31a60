"""Runs the manual's examples. docs/contributing.md lists the comments that direct it."""
