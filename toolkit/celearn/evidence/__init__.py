"""From answers to intervals, and from intervals to a certificate."""
