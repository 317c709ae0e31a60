"""What every public function shares: its help, its hints and the wording of its errors."""
