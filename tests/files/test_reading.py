"""What all the readers share: code pages, limits and decimal marks."""

import locale
import random
from pathlib import Path

import pytest

from devs_kernel import InputError
from devs_kernel.cells.cdpp.lexer import text_of
from devs_kernel.files.reading import read_rows, read_text
from devs_kernel.files.sheets import Numbers


@pytest.fixture
def saved(folder, monkeypatch):
    def save(data, own="UTF-8"):
        monkeypatch.setattr(locale, "getencoding", lambda: own)
        Path("f.csv").write_bytes(data)
        return "f.csv"

    return save


@pytest.mark.parametrize(
    ("word", "page"), [("Ławy", "cp1250"), ("Стены", "cp1251"), ("基礎", "cp932")]
)
def test_the_code_page_of_the_computer_is_tried_and_the_guess_is_shown(word, page, saved, caplog):
    data = f"id,name\n1,{word}\n".encode(page)
    assert read_rows(saved(data, page))[1].cells == ["1", word]
    assert f"f.csv:2: the file is not UTF-8, and was read as {page}" in caplog.text
    garbled = read_rows(saved(data))[1].cells[1]
    assert garbled != word
    assert f"read as cp1252, which gives {garbled!r}. If that is wrong, save it as" in caplog.text


def test_there_is_no_notice_where_no_guess_matters(saved, caplog):
    assert read_text(saved("Стены".encode(), "cp1251")) == "Стены"
    assert text_of(saved("[top] % Стены".encode("cp1251"))) == "[top] "
    assert not caplog.text


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: bytes(random.Random(1).choices(range(1, 256), k=5000)), "not a text file"),
        (lambda: b"\n" * 1_100_001, "limit of 1,100,000 lines"),
        (lambda: b"1\n" * 200_001, "limit of 200,000 rows"),
        (lambda: b"a,b\n" + b"1," * 200_000, ":2: the row is over the limit of 200,000 cells"),
        (lambda: b"1," * 4000 + b"\n1" * 2500, "2,501 rows by 4,000 columns are over the limit"),
    ],
)
def test_what_is_no_table_is_refused(make, message, saved):
    with pytest.raises(InputError, match=message):
        read_rows(saved(make()))


@pytest.mark.parametrize(
    ("other", "value"),
    [("2,5", 1.5), ("-2,5e3", 1.5), ("1.200,75", 1.5), ("2.5", 1500), ("1234.567", 1500)],
)
def test_another_cell_shows_the_decimal_mark_and_a_date_does_not(other, value):
    assert Numbers([other, "1.2.2024"], ";").read("1,500") == value
