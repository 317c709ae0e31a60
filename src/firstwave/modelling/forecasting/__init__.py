"""What will the next counts be?"""
