import zipfile

import openpyxl
import pytest

from basins import InputError
from tests.sweeps.spec.voltages.reading import SIX, TIMES, load

ROWS = [["Cell 3, 2024"], [], [None, "time", "Vm\n(mV)"], *([None, t, v] for t, v in zip(TIMES, SIX, strict=True))]


def save(sheets):
    book = openpyxl.Workbook()
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save("v.xlsx")


def test_the_only_sheet_with_numbers_is_read_as_a_table():
    save({"notes": [["Exported on 2024-05-01"]], "data": ROWS})
    assert load("v.xlsx") == load("v.xlsx", column=3) == load("v.xlsx", decimal=",") == SIX


def test_one_of_several_sheets_is_named_or_counted():
    save({"2024": [[1], [2]], "Data": ROWS})
    assert load("v.xlsx", sheet="data") == load("v.xlsx", sheet=3) == SIX
    assert load("v.xlsx", sheet="2024") == load("v.xlsx", sheet=2024) == [1, 2]
    for sheet in (None, "other", 4):
        with pytest.raises(InputError, match=r"set sheet to .*'2024', 'Data'"):
            load("v.xlsx", sheet=sheet)


@pytest.mark.parametrize("row", [[None, "Mean", -55.8], [None, 0.6, "#DIV/0!"], [None, 0.6], [None, 0.6, True]])
def test_a_row_without_a_voltage_is_refused_by_its_number(row):
    save({"data": [*ROWS, [], row]})
    with pytest.raises(InputError, match=r"sheet 'data', line 11.*last_line"):
        load("v.xlsx")
    assert load("v.xlsx", last_line=9) == SIX


@pytest.mark.parametrize("first", [2, 4, 7])
def test_a_formula_without_a_saved_result_is_refused_by_its_cell(first):
    rows = [["Vm"], *([v] for v in SIX)]
    rows[first - 1] = rows[-1] = ["=-60*1"]
    save({"data": rows})
    with pytest.raises(InputError, match=f"line {first}.*saved result.* A{first}\\..*save it"):
        load("v.xlsx")


def test_such_a_formula_in_another_column_does_no_harm():
    save({"data": [["Vm", "twice"], *([v, f"=2*{v}"] for v in SIX)]})
    assert load("v.xlsx") == SIX


def test_a_strict_workbook_is_told_how_to_be_saved():
    save({"data": ROWS})
    usual, strict = b"schemas.openxmlformats.org/spreadsheetml/2006", b"purl.oclc.org/ooxml/spreadsheetml"
    with zipfile.ZipFile("v.xlsx") as source, zipfile.ZipFile("strict.xlsx", "w") as target:
        for name in source.namelist():
            target.writestr(name, source.read(name).replace(usual, strict))
    with pytest.raises(InputError, match=r"Strict Open XML.*Save it as"):
        load("strict.xlsx")
