"""How good were a model's forecasts in the past?"""
