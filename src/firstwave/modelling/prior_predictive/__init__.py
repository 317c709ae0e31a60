"""What do the priors predict?"""
