"""What the tests of several modules share: brute force, test markets and scratch checkouts."""
