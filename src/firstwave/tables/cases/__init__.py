"""From columns to cases by day and place."""
