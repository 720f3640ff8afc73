"""A file's encoding, and the limits on its size."""

import io

import pytest

from celearn import InputError, read_market
from celearn.formats import input_file
from helpers.sample_files import BIDS, CSV


@pytest.mark.parametrize(
    ("name", "encoding"),
    [
        ("Zoë", "cp1252"),
        ("Jiří", "cp1250"),
        ("Ольга", "koi8_r"),
        ("東京", "cp932"),
        ("Zoë", "utf-16-le"),
        ("Zoë", "mac_roman"),
    ],
)
def test_an_encoding_is_never_guessed(file, name, encoding):
    path = file(CSV.replace("Zoë", name).encode(encoding))
    with pytest.raises(InputError, match=r"save as CSV UTF-8.*--encoding cp1252"):
        read_market(path)
    assert read_market(path, encoding=encoding).pairs.buyers[0] == name


@pytest.mark.parametrize("marked", ["utf-8-sig", "utf-16"])
def test_a_byte_order_mark_outranks_the_flag(file, marked):
    assert list(read_market(file(CSV.encode(marked)), encoding="cp1252").bids()) == BIDS


@pytest.mark.parametrize("name", ["klingon", "hex", "rot13"])
def test_an_encoding_must_be_one_of_text(file, name):
    with pytest.raises(InputError, match="no text encoding"):
        read_market(file(CSV), encoding=name)


def test_size_limits_come_before_reading(file, monkeypatch):
    path = file("")
    with path.open("wb") as sparse:
        sparse.truncate(input_file.MAX_BYTES + 1)
    with pytest.raises(InputError, match="limit of 512 MiB"):
        read_market(path)
    monkeypatch.setattr(input_file, "MAX_ROWS", 2)
    with pytest.raises(InputError, match="rows"):
        read_market(file(CSV))


def goods(count, joiner):
    return joiner.join(f"g{k}" for k in range(count))


SLOW = pytest.mark.slow


@pytest.mark.parametrize(
    ("header", "row", "rows", "limit"),
    [
        pytest.param("buyer,bundle,value", "a,A,1", 10_000_001, "limit of 10,000,000 rows", id="rows", marks=SLOW),
        pytest.param(f"name,{goods(20_001, ',')}", "a" + ",1" * 20_001, 1, "limit of 20,000", id="columns"),
        pytest.param(f"name,{goods(999, ',')}", "a,1", 60_000, "limit of 50,000,000 cells", id="cells"),
        pytest.param("buyer,bundle,value", f"a,{goods(20_001, '+')},1", 1, "limit of 20,000", id="goods"),
        pytest.param("goods 20000\nbids 500000", "0 1 0 #", 9, "limit of 8,589,934,592", id="CATS"),
        pytest.param("name" + ",g" * 10**6, "a" + ",1" * 10**6, 1, "limit of 20,000", id="many columns", marks=SLOW),
        pytest.param("buyer,bundle,value", f"a,{goods(200_000, ';')},1", 1, "limit of 20,000", id="many goods"),
        pytest.param("buyer,bundle,value", "a,A" + ",1" * 2**21, 1, "limit of 4,194,304", id="line"),
        pytest.param("goods 1\nbids 1", "0 1" + " 0" * 2**21, 1, "limit of 4,194,304", id="CATS line"),
    ],
)
def test_each_limit_is_named(header, row, rows, limit):
    with pytest.raises(InputError, match=limit):
        read_market(io.StringIO(f"{header}\n" + f"{row}\n" * rows))


@pytest.mark.slow
def test_one_bundle_brings_the_limit_on_bids_times_goods():
    rows = ["buyer,bundle,value", f"b,{goods(19_000, '+')},1"]
    rows += [f"b{k // 1000},g{k % 1000},1" for k in range(460_000)]
    with pytest.raises(InputError, match="limit of 8,589,934,592"):
        read_market(io.StringIO("\n".join(rows)))


def test_bids_for_single_goods_have_no_limit_on_goods():
    market = read_market(io.StringIO("buyer,bundle,value\n" + "".join(f"b{k},g{k},1\n" for k in range(25_000))))
    assert len(market.pairs.goods) == 25_000
