"""What is a model's reproduction number?"""
