"""Who are the cases?"""
