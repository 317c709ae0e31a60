"""How many imported cases should each place have seen?"""
