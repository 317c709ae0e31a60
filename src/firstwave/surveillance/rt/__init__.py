"""How many people does each case infect?"""
