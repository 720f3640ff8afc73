"""Making the tables that a user would bring, and saying briefly what was read from them."""

import csv
import io

import openpyxl
import pandas as pd
import pytest

from celearn import InputError, read_market
from celearn.market.naming import in_order
from celearn.market.units import spell


def brief(market):
    """A market's bids on one line, such as "x:A+B=10 y:A=5"."""
    return " ".join(f"{buyer}:{spell(in_order(bundle))}={value:g}" for buyer, bundle, value in market.bids())


def bids(*bundles):
    """A list with these bundles, each from a buyer of its own."""
    rows = [("buyer", "bundle", "value")]
    for k, bundle in enumerate(bundles):
        rows.append((f"b{k}", bundle, 3 + 7 * k * k))  # These values look like neither ranks nor sums.
    return saved(rows, ",").getvalue()


def workbook(pages, hidden=()):
    """The bytes of an xlsx file. `pages` has the rows of each worksheet, by its name."""
    book = openpyxl.Workbook()
    for name, rows in pages.items():
        page = book.create_sheet(name)
        page.sheet_state = "hidden" if name in hidden else "visible"
        for row in rows:
            page.append(row)
    data = io.BytesIO()
    book.save(data)
    return data.getvalue()


def saved(rows, container):
    """The rows as a "frame", as an open "xlsx" file, or as open text whose delimiter is `container`."""
    if container == "frame":
        return pd.DataFrame(rows[1:], columns=rows[0])
    if container == "xlsx":
        return io.BytesIO(workbook({"bids": rows}))
    text = io.StringIO()
    csv.writer(text, delimiter=container).writerows(rows)
    return io.StringIO(text.getvalue())


def with_column(table, label, *cells):
    """A CSV table with one more column at its end."""
    return "".join(f"{line},{cell}\n" for line, cell in zip(table.splitlines(), [label, *cells], strict=True))


def ids(part):
    """A short name for a test's parameter."""
    return part[-30:] if isinstance(part, str) else ""


def answered(content, **flags):
    """The refusal, and the market under the keywords that end it."""
    with pytest.raises(InputError) as caught:
        read_market(io.StringIO(content), **flags)
    keywords = eval(f"dict({str(caught.value).splitlines()[-1]})")
    return str(caught.value), read_market(io.StringIO(content), **flags | keywords)
