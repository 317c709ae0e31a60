"""Each command is the file of its name, and calls one public function."""
