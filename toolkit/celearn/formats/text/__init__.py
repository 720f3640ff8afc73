"""From a cell's text to a number, a name or a bundle."""
