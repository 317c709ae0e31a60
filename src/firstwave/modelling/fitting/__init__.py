"""Which values of a model's unknowns agree with the data?"""
