"""A Django application that searches words. Run it from the examples folder: python3 -m django_words"""
