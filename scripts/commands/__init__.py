"""The commands that serve the workflow alone. `celearn NAME` calls `main` in NAME.py, with the words that follow."""
