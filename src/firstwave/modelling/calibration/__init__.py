"""Can the fit recover values that are known?"""
