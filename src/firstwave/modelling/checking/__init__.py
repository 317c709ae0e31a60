"""Is a model file sound?"""
