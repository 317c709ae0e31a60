"""Which inputs drive each result?"""
