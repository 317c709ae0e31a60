"""How many cases have begun but are not yet reported?"""
