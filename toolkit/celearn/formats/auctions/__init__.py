"""The formats of the auction literature."""
