"""Prices and payments that support an allocation, `solve`, and the independent checker."""
