"""Small tables, the bids that they mean as `brief` gives them, and awkward names to fill tables with."""

LIST = "buyer,bundle,value\nn,A+B,10\ns,A,5\ne,B,4\n"
LISTED = "n:A+B=10 s:A=5 e:B=4"

MATRIX = "name,A,B\nx,50,41\ny,45,20\n"
MATRIXED = "x:A=50 x:B=41 y:A=45 y:B=20"

RANKS = "Name,A,B,C\nx,1,2,3\ny,2,1,3\nz,3,2,1\n"
RANKED = "x:A=1 x:B=2 x:C=3 y:A=2 y:B=1 y:C=3 z:A=3 z:B=2 z:C=1"
LOW = {"lower_is_better": True}

BIDS = "Bidder,Item,Bid\nx,A,9\ny,A,7\n"
WORDS = "Name,Mon,Tue\nx,Yes,No\ny,Maybe,yes\n"
BUYERS = [
    "Ana", "Ben", "Max", "Min", "Orbit Media", "TotalPower", "Total Wine", "Best Buy", "Sum Ting", "All Saints",
    "Acme Supply", "NA", "007", "O'Neil", "Smith, J.", "Mean Machine", "Count Basie", "Stockholm",
]  # fmt: skip
GOODS = [
    "Attic", "Media room", "All day", "SD", "Total station", "Best seat", "R&D lab", "Paris, Texas", "Lot 1", "Lot 2",
    "Date night", "Time slot", "Mean time", "24/7 parking", "Bed and Breakfast", "Stock room", "Price list", "Zoë's",
]  # fmt: skip
