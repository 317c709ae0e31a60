"""What share of cases die?"""
