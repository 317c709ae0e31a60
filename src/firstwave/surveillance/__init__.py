"""Questions asked of a table of cases, each in a folder of its own."""
