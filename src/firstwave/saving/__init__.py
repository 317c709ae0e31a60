"""Writing files, so that nothing is lost and users' text stays text."""
