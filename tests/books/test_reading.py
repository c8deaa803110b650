"""A book gives the same contracts however it was saved, or an error that says what to do."""

import json

import pytest

from gpu_lsmc.books.reading import delimited, json_text
from gpu_lsmc.books.reading.book import open_book
from gpu_lsmc.books.reading.columns import field_resembled
from gpu_lsmc.books.reading.conventions import Conventions
from gpu_lsmc.books.reading.source import BookError, ReadOptions
from gpu_lsmc.engines.records import parse_record

HEADER = "id,type,spot,strike,vol,rate,maturity,trader\n"
CLEAN = HEADER + "007,put,1036.5,1040,0.2,0.06,1,José\nb,call,36,40,0.25,-0.01,0.5,Zoë\n"
TITLES = HEADER.strip().split(",")
CELLS = [
    ["007", "put", 1036.5, 1040, 0.2, 0.06, 1, "José"],
    ["b", "call", 36, 40, 0.25, -0.01, 0.5, "Zoë"],
]
RECORDS = [dict(zip(TITLES, cells, strict=True)) for cells in CELLS]
GERMAN = CLEAN.replace(",", ";").replace(".", ",")


def contracts(book, **options):
    with open_book(book, ReadOptions(**options)) as rows:
        return [(r.id, r.error or parse_record(r.record), list(r.carried.values())) for r in rows]


@pytest.fixture
def read(tmp_path):
    def read(content, **options):
        path = tmp_path / "book"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        with open_book(path, ReadOptions(**options)) as book:
            return list(book)

    return read


SAVED = {
    **{e: CLEAN.encode(e) for e in ("utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252")},
    "crlf": CLEAN.replace("\n", "\r\n"),
    "cr": CLEAN.replace("\n", "\r"),
    "tabs": CLEAN.replace(",", "\t"),
    "semicolons and decimal commas": GERMAN,
    "thousands by point": GERMAN.replace("1036", "1.036").replace("1040", "1.040"),
    "thousands by space": GERMAN.replace("1036", "1\u202f036"),
    "thousands by comma": CLEAN.replace("1036.5", '"1,036.5"').replace("1040", '"1,040"'),
    "percents": CLEAN.replace("0.06", "6%").replace("0.25", "25 %"),
    "accounting": CLEAN.replace("-0.01", "(1%)").replace(",36,", ",$36.00,"),
    "case and spaces": CLEAN.replace(HEADER, HEADER.upper()).replace(",", " , "),
    "title": f'[Desk] "rate, report\nsep=,\n\n{CLEAN}',
    "empty rows": CLEAN.replace("\n", "\n,,,,,,,\n\n"),
    "trailing delimiters": CLEAN.replace("\n", ",,\n"),
    "repeated header": CLEAN.replace("b,call", HEADER + "b,call"),
    "json": json.dumps(RECORDS, indent=2),
    "json in utf-16": json.dumps(RECORDS, ensure_ascii=False).encode("utf-16"),
    "json lines": "\n\n".join(map(json.dumps, RECORDS)),
}


@pytest.mark.parametrize("name", SAVED)
def test_a_saved_book_gives_the_clean_contracts(name, read, tmp_path):
    read(SAVED[name])
    found = contracts(tmp_path / "book")
    assert found == contracts(RECORDS)
    assert (found[0][0], found[0][1].model.spot, found[0][2]) == ("007", 1036.5, ["José"])


def test_parquet_and_frames_give_the_clean_contracts(tmp_path):
    pytest.importorskip("pyarrow")
    frame = pytest.importorskip("pandas").DataFrame(RECORDS).assign(dividend_yield=float("nan"))
    frame.to_parquet(tmp_path / "book.parquet")
    assert contracts(frame) == contracts(tmp_path / "book.parquet") == contracts(RECORDS)


def test_parquet_with_bytes_an_empty_row_and_an_index_gives_the_clean_contracts(tmp_path):
    pytest.importorskip("pyarrow")
    frame = pytest.importorskip("pandas").DataFrame([RECORDS[0], {}, RECORDS[1]], index=[5, 9, 2])
    for title in ("id", "type", "trader"):
        frame[title] = frame[title].str.encode("utf-8")
    frame["key"] = [b"\xff\x01", None, None]
    frame.to_parquet(tmp_path / "book.parquet")
    keyed = [RECORDS[0] | {"key": "ff01"}, RECORDS[1] | {"key": None}]
    assert contracts(tmp_path / "book.parquet") == contracts(keyed)


@pytest.fixture
def workbook():
    book = pytest.importorskip("openpyxl").Workbook()
    book.active.append(["Notes"])
    sheet = book.create_sheet("Options")
    for row in (["Options desk"], [], TITLES, [7, *CELLS[0][1:]], [], CELLS[1]):
        sheet.append(row)
    sheet["A4"].number_format = "000"
    return book


def test_a_workbook_gives_the_clean_contracts(workbook, tmp_path):
    workbook.save(tmp_path / "book.xlsx")
    assert contracts(tmp_path / "book.xlsx") == contracts(RECORDS)


def test_two_sheets_of_contracts_need_a_choice(workbook, tmp_path):
    workbook.copy_worksheet(workbook["Options"])
    workbook.save(tmp_path / "book.xlsx")
    with pytest.raises(BookError, match=r"several sheets.*--sheet"):
        contracts(tmp_path / "book.xlsx")
    assert contracts(tmp_path / "book.xlsx", sheet="Options") == contracts(RECORDS)


def test_a_formula_with_no_saved_value_is_not_an_empty_cell(workbook, tmp_path):
    workbook["Options"]["F4"] = "=0.05+0.01"
    workbook.save(tmp_path / "book.xlsx")
    with pytest.raises(ValueError, match=r"rate: '#UNCALCULATED"):
        contracts(tmp_path / "book.xlsx")


@pytest.mark.parametrize(
    ("name", "page"), [("Maë Röfî-Soçväfâ", "cp1252"), ("Отдел опционов, Москва", "cp1251")]
)
def test_code_pages(read, name, page):
    assert read(f"spot;desk\n36;{name}\n".encode(page))[0].carried == {"desk": name}


def test_a_guessed_code_page_is_announced_and_can_be_overruled(read, caplog):
    content = CLEAN.replace("José", "Łukasz").encode("cp1250")
    assert read(content, encoding="cp1250")[0].carried == {"trader": "Łukasz"}
    assert "--encoding" not in caplog.text
    read(content)
    assert "--encoding" in caplog.text


@pytest.mark.parametrize(
    ("content", "point", "comma"),
    [('spot,vol\n"1,036",20%', "1036", "1.036"), ("spot;vol\n1.036;20%", "1.036", "1036")],
)
def test_an_ambiguous_number_names_its_cell_and_the_flag(read, content, point, comma):
    error = read(content)[0].error
    assert error.startswith("spot: '1")
    assert f"at line 2 could be {point} (--decimal point) or {comma} (--decimal comma)" in error
    assert read(content, decimal="point")[0].record["spot"] == point
    assert read(content, decimal="comma")[0].record["spot"] == comma


def test_a_list_typed_with_commas_is_not_read_as_a_decimal(read):
    assert "spot: '100,95' at line 2 needs --decimal" in read('spot,vol\n"100,95",0.2')[0].error


def test_lists_follow_the_decimal_mark_but_json_lists_do_not(read):
    (row,) = read("spot;vol\n100,5|95;[0.2,0.3]")
    assert row.record == {"spot": "100.5|95", "vol": "[0.2,0.3]"}


def read_dates(*cells, **options):
    conventions = Conventions(ReadOptions(**options), "point")
    conventions.observe("date", cells)
    return [conventions.read("date", cell, "line 2") for cell in cells]


@pytest.mark.parametrize(
    "text",
    [
        *("2027-03-19", "2027/3/19", "20270319", "19/03/2027", "3/19/27", "19.03.2027"),
        *("19-Mar-27", "19MAR2027", "March 19th, 2027", "Fri, 19 March 2027"),
        *("2027-03-19T00:00:00Z", "3/19/2027 12:00 AM"),
    ],
)
def test_date_spellings(text):
    assert read_dates(text) == ["2027-03-19"]


def test_an_ambiguous_date_is_settled_by_the_book_or_the_flag():
    with pytest.raises(ValueError, match=r"'03/04/2027' at line 2 could be .*--date-order dmy"):
        read_dates("03/04/2027")
    assert read_dates("03/04/2027", date_order="mdy") == ["2027-03-04"]
    assert read_dates("03/04/2027", "25/12/2027") == ["2027-04-03", "2027-12-25"]
    with pytest.raises(ValueError, match="could be"):
        read_dates("03/04/2027", "25/12/2027", "12/25/2027")


@pytest.mark.parametrize("title", ["dividend_yeild", "dividend", "yield"])
def test_a_near_miss_fails_the_rows_that_fill_it(read, title):
    content = f"type,spot,{title}\nput,36,0.02\nput,36,\n"
    filled, empty = read(content)
    assert "did you mean dividend_yield?" in filled.error
    assert empty.error is None
    kept = read(content, keep=(title,))[0]
    assert (kept.error, kept.carried) == (None, {title: "0.02"})


@pytest.mark.parametrize(
    "title", ["desk", "trader", "book", "notional", "currency", "trade_date", "quantity", "bid"]
)
def test_ordinary_columns_are_not_near_misses(title):
    assert field_resembled(title) is None


def test_a_field_given_twice_must_agree(read):
    assert [r.error for r in read("spot,Spot\n36,36\n36,\n")] == [None, None]
    assert "spot: is given twice" in read("spot,Spot\n36,37\n")[0].error
    assert "spot: is given twice" in read('{"spot": 36, "spot": 37}')[0].error


def test_rows_of_the_wrong_length(read):
    long, short = read("spot,vol,rate\n36,0,2,0.06\n36,0.2\n")
    assert "line 2 has 4 cells but the header has 3" in long.error
    assert "line 3 has 2 cells" in short.warning


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("", "is empty"),
        ("a,b\n1,2\n", "has no header"),
        ('spot,desk\n36,"rates\n37,fx\n', "line 2: a quote is opened and never closed"),
        ('[{"spot": 36},\n{"spot": }]', "line 2: is not valid JSON"),
        ('[{"spot": 36}', "expecting ',' or ']'"),
        ('[{"spot": 36}, 5]', "must be a JSON object"),
        ('{"spot":' + "[" * 100_000, "nested more than"),
        ('{"spot":' + "9" * 5000 + "}", "too many digits"),
        ("spot" + ",x" * 3000 + "\n1", "at most 2,000 fit"),
        (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR" + bytes(range(256)), "is not text"),
        (b"PK\x03\x04 damaged", "xlsx"),
        (b"PAR1 damaged", "Parquet"),
        (b"\xd0\xcf\x11\xe0", "save it as xlsx"),
        ((CLEAN * 3).encode() + b"\xe9", "UTF-8 with bytes of another encoding"),
        (CLEAN.encode("utf-16")[:-1], "is not valid utf-16"),
    ],
    ids=lambda value: repr(value)[:30],
)
def test_an_unreadable_book_names_the_file_and_the_cause(read, content, cause):
    with pytest.raises(BookError, match="book: ") as error:
        read(content)
    assert cause in str(error.value)


def test_the_limit_on_a_row(read, monkeypatch):
    for module in (delimited, json_text):
        monkeypatch.setattr(module, "MAX_ROW_CHARACTERS", 100_000)
    for content in ("spot,desk\n36," + "x" * 300_000, json.dumps({"desk": "x" * 300_000})):
        with pytest.raises(BookError, match="more than 100,000 characters"):
            read(content)


def test_json_is_read_across_its_blocks(read):
    rows = read(json.dumps([{"id": n, "desk": "x" * 997} for n in range(300)], indent=1))
    assert [row.id for row in rows] == list(range(300))
