"""Which model fits best?"""
