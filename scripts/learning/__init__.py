"""The scripts of the target `learning`, which compares algorithms by the queries that a certificate takes."""
