"""Small files of bids for the commands to read, and the rows of a file that they wrote."""

import csv

CYCLE = "buyer,bundle,value\nx,A+B,10\ny,B+C,10\nz,A+C,9\n"
SIMPLE = "buyer,bundle,value\n01,A+B,12\nNA,B,7\n"
BIDS = "buyer,bundle,value\nx,A+B,300\ny,A,200\ny,B,200\n"


def rows(path):
    return list(csv.DictReader(path.read_text().splitlines()))
