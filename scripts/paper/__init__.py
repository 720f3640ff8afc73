"""The scripts behind the paper's two tables, its figure, and the comparison with them."""
