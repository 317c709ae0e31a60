"""Is a model file sound, and how is a table read?"""
