"""Which models and examples come with firstwave?"""
