"""Parse the text of a cell into a number, a rank, a name or a bundle."""
