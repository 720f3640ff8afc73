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
    return " ".join(f"{buyer}:{spell(in_order(bundle))}={value:g}" for buyer, bundle, value in market.bids())


def bids(*bundles):
    """A list with these bundles, each from a buyer of its own."""
    rows = [("buyer", "bundle", "value"), *((f"b{k}", bundle, 3 + 7 * k * k) for k, bundle in enumerate(bundles))]
    csv.writer(text := io.StringIO()).writerows(rows)
    return text.getvalue()


def workbook(pages, hidden=()):
    book, data = openpyxl.Workbook(), io.BytesIO()
    for name, rows in pages.items():
        page = book.create_sheet(name)
        page.sheet_state = "hidden" if name in hidden else "visible"
        for row in rows:
            page.append(row)
    book.save(data)
    return data.getvalue()


def saved(rows, container):
    if container == "frame":
        return pd.DataFrame(rows[1:], columns=rows[0])
    if container == "xlsx":
        return io.BytesIO(workbook({"bids": rows}))
    text = io.StringIO()
    csv.writer(text, delimiter=container).writerows(rows)
    return io.StringIO(text.getvalue())


def with_column(table, label, *cells):
    return "".join(f"{line},{cell}\n" for line, cell in zip(table.splitlines(), [label, *cells], strict=True))


def ids(part):
    return part[-30:] if isinstance(part, str) else ""


def answered(content, **flags):
    """The refusal, and the market under the keywords that end it."""
    with pytest.raises(InputError) as caught:
        read_market(io.StringIO(content), **flags)
    keywords = eval(f"dict({str(caught.value).splitlines()[-1]})")
    return str(caught.value), read_market(io.StringIO(content), **flags | keywords)
