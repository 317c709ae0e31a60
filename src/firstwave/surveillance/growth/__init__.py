"""How fast are cases rising or falling?"""
