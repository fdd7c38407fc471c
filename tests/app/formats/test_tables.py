import datetime as dt
import io
import zipfile

import numpy as np
import openpyxl
import pytest

from transitopt import InputError
from transitopt.formats import sheets, text
from transitopt.formats.tables import read_table

CLEAN = "id,name,size\n007,Praça,1.5\nNA,Gare,1200\n"


def read(data, **options):
    data = data.encode() if isinstance(data, str) else data
    synonyms = {"id": ("stop_id", "node")}
    return read_table(data, ("id", "size"), ("name",), name="t.csv", synonyms=synonyms, **options)


def workbook(**pages):
    book, data = openpyxl.Workbook(), io.BytesIO()
    book.remove(book.active)
    for title, rows in pages.items():
        page = book.create_sheet(title)
        for row in rows:
            page.append(row)
    book.save(data)
    return data.getvalue()


ROWS = [["id", "name", "size"], ["007", "Praça", 1.5], ["NA", "Gare", 1200]]
SAVED = {
    **{
        code: CLEAN.encode(code)
        for code in ("utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252")
    },
    "windows": CLEAN.replace("\n", "\r\n"),
    "old mac": CLEAN.replace("\n", "\r"),
    "separate accents": CLEAN.replace("ç", "c\u0327"),
    "tabs": CLEAN.replace(",", "\t"),
    "spaces": CLEAN.replace(",", "   "),
    "padded": CLEAN.replace(",", " , "),
    "german": "sep=;\nid;name;size\n007;Praça;1,5\nNA;Gare;1.200\n",
    "french": "id;name;size\n007;Praça;1,5\nNA;Gare;1\u202f200\n",
    "grouped": 'id,name,size\n007,Praça,1.5\nNA,Gare,"1,200"\n',
    "header": CLEAN.replace("id,name,size", "Stop ID, NAME ,Size"),
    "title": "Stops by id and size\nExported,today\n\n" + CLEAN,
    "fenced": f"```csv\n{CLEAN}```\n",
    "blank rows": CLEAN.replace("\n", "\n\n,,\n  \n"),
    "trailing commas": CLEAN.replace("1.5", "1.5,,,"),
    "xlsx": workbook(about=[["Read me"]], stops=[["Title"], [], *ROWS]),
}


@pytest.mark.parametrize("way", SAVED)
def test_a_table_reads_the_same_however_it_was_saved(way):
    table = read(SAVED[way])
    assert table.ids("id") == ("007", "NA")
    assert table.text("name").tolist() == ["Praça", "Gare"]
    assert table.numbers("size").tolist() == [1.5, 1200]


@pytest.mark.parametrize(
    ("code", "names"),
    [
        (
            "cp1251",
            "Центральный вокзал, Площадь Победы, Улица Ленина, Городская больница, Речной порт",
        ),
        (
            "gbk",
            "天通苑北地铁站, 市中心医院, 第一中学, 火车站广场, 人民公园南门, 长途汽车站, 图书馆",
        ),
    ],
)
def test_other_code_pages_are_detected_and_reported(code, names, caplog):
    rows = "".join(f"{n},{name},1\n" for n, name in enumerate(names.split(", ")))
    assert read(f"id,name,size\n{rows}".encode(code)).text("name").tolist() == names.split(", ")
    assert "t.csv is not UTF-8" in caplog.text


def test_one_legacy_byte_does_not_spoil_the_utf8_around_it():
    data = CLEAN.encode().replace(b"Gare", b"Caf\xe9")
    assert read(data).text("name").tolist() == ["Praça", "Café"]


@pytest.mark.parametrize(
    ("data", "message"),
    [
        ("", "t.csv is empty"),
        ("id,size\n", "a header but no rows"),
        ("id,weight\n1,2\n", 'line 1: no column "size" among id, weight'),
        ("stop_id,node,size\n1,2,3\n", '"stop_id" and "node" could each be "id"'),
        ("id,size\n1,2\n\n1,3\n", 'line 4: stop "1" is on line 2 too'),
        ("id,size\n1,2\nTotal,2\n", 'line 3: "Total" is a row of totals'),
        ("id,size\n1,2\n2", "line 3: size is missing"),
        ("id,size\n1,-2\n", 'line 2: size "-2" must be 0 or more'),
        ("id,size\n1,NaN\n", 'line 2: size "NaN" is not a number'),
        ("id,size\n1,inf\n", 'line 2: size "inf" is not a finite'),
        ("id,size\n1,1_0\n", 'line 2: size "1_0" is not a number'),
        ('Title\nid,name,size\n1,"a\nb",2\n2,c,3 km\n', 'line 5: size "3 km" is not a number'),
        ("id,size\n1,2,5\n", 'line 2: "5" lies beyond the header'),
        ('id,size\n1,2\n"2,3\n3,4\n', "line 3: a quotation mark is never closed"),
        ("id;size\n1;1.234\n", 'line 2: size "1.234" could mean 1234 or 1.234'),
        ('id,size\n1,"1,234"\n', 'line 2: size "1,234" could mean 1234 or 1.234'),
        (b"id,size\n" + "Вокзал".encode("cp1251"), "line 2: the text is not UTF-8"),
        (b"\x89PNG\r\n\x1a\n\x00\x01\x02", "not a text file"),
        (workbook(stops=ROWS)[:900], "cut off"),
        (workbook(s=[["id", "size"], [1, 1.234], [2, "1.234"]]), 'line 3: size "1.234" could mean'),
        (workbook(old=ROWS, new=ROWS), "several sheets .* t.csv:old, t.csv:new"),
        (workbook(stops=[[], ["id", "size"], [1, 2], [2, "x"]]), 'line 4: size "x"'),
    ],
    ids=lambda value: value if isinstance(value, str) else "bytes",
)
def test_faults_are_named_with_their_line(data, message):
    with pytest.raises(InputError, match=message):
        table = read(data)
        table.ids("id")
        table.numbers("size", low=0)


def test_a_sheet_is_picked_by_name(tmp_path):
    (tmp_path / "t.xlsx").write_bytes(workbook(old=ROWS, new=[["id"], [5.0]]))
    assert read_table(tmp_path / "t.xlsx:new", ("id",)).ids("id") == ("5",)


def test_rows_keep_their_lines_when_others_are_dropped():
    table = read("id,size\n1,x\n1,x\n2,3\n3,y\n").distinct()
    with pytest.raises(InputError, match='line 5: size "y"'):
        table.take(table.text("id") != "1").numbers("size")


def test_other_columns_become_numbers_where_they_are_numbers():
    table = read("id,size,Bus Lane,Lanes,street,osm_id\n1,1,yes,2,High St,9\n2,1,No,,5th,8\n")
    expected = {"bus_lane": [1, 0], "lanes": [2, np.nan]}
    np.testing.assert_equal(table.attributes(without=("id", "size")), expected)


def test_other_columns_are_not_dropped_in_silence(caplog):
    rows = "id,size,volume,speed\n1,1,1\xa0200,30 km/h\n2,1,900,50 km/h\n"
    np.testing.assert_equal(read(rows).attributes(("id", "size")), {"volume": [1200, 900]})
    assert 'column "speed" is not used' in caplog.text
    with pytest.raises(InputError, match='line 4: lit "ye" must be 1 or 0'):
        read("id,size,lit\n1,1,yes\n2,1,no\n3,1,ye\n").attributes(())


def test_large_files_are_refused_unread(tmp_path, monkeypatch):
    monkeypatch.setattr(text, "MOST_BYTES", 30)
    monkeypatch.setattr(sheets, "MOST_BYTES", 5000)
    (tmp_path / "t.csv").write_text(CLEAN, "utf-8")
    with pytest.raises(InputError, match="bytes are more than the limit of 30"):
        read(tmp_path / "t.csv")
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/sharedStrings.xml", " " * 6000)
    with pytest.raises(InputError, match="6,000 unpacked bytes"):
        read(packed.getvalue())


def test_a_worksheets_dates_and_times():
    data = workbook(s=[["day", "time"], [dt.date(2025, 3, 12), dt.time(7)]])
    table = read_table(data, ("day", "time"))
    assert [*table.text("day"), *table.text("time")] == ["2025-03-12 00:00:00", "07:00:00"]


def test_a_text_file_in_one_column_of_a_worksheet():
    table = read_table(workbook(s=[["Stops"], [], ["id;size"], ["a;2,5"]]), ("id", "size"))
    assert table.numbers("size").tolist() == [2.5] and table.line(0) == 4


def test_a_named_sheet_of_a_zipped_workbook(tmp_path):
    with zipfile.ZipFile(tmp_path / "t.zip", "w") as packed:
        packed.writestr("t.xlsx", workbook(old=[["id"], ["a"]], new=[["id"], ["b"]]))
    assert read_table(tmp_path / "t.zip:new", ("id",)).ids("id") == ("b",)


def test_a_worksheets_text_shows_its_own_decimal_mark():
    data = workbook(s=[["size"], ["1.234"], ["2,5"], [3.125]])
    assert read_table(data, ("size",)).numbers("size").tolist() == [1234, 2.5, 3.125]


def test_a_column_of_numbers_under_a_number_stays_text():
    table = read_table(b"id,2020\nA,0150\n", ["id"])
    assert table.text("2020").tolist() == ["0150"]
