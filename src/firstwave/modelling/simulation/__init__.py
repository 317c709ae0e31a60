"""What does a model do, run forward?"""
