"""What if measures were changed?"""
