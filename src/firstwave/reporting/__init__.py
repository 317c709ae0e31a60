"""The one look of plots and pages, and numbers and dates in words."""
