"""Do the results hold under other assumptions?"""
