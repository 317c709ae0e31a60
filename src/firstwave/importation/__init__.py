"""Where does it go next? Importation risk from travel volumes."""
