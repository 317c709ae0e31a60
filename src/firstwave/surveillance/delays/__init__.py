"""How long does it take from one event to the next?"""
