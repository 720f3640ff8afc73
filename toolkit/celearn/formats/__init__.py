"""Read users' files, whose format is recognised from their content. docs/formats.md describes each format.

A file passes through two steps:

1. `sheets` and `tables` read a table, and `auctions` reads CATS or SATS. Each gives `Entries`: a buyer, a bundle and a
   number for each bid or sample. `text` parses single cells for them.
2. `assembly` turns the entries into a market or into observations.

`readers` runs both steps. Where the file leaves a doubt, `reading` refuses it with every open question at once.
"""

from celearn.formats.readers import read_market, read_observations

__all__ = ["read_market", "read_observations"]
