"""What every answer shares: its warnings and notes, its tables, and how it is saved."""
