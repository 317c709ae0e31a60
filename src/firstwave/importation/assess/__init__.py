"""How likely is local transmission in each place?"""
