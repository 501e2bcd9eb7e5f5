"""What a workbook holds besides its values, and the columns that a reader leaves out."""

import re
import zipfile
from pathlib import Path

import numpy as np
import openpyxl
import pytest
from openpyxl.cell.rich_text import CellRichText, TextBlock
from openpyxl.cell.text import InlineFont
from openpyxl.comments import Comment
from openpyxl.formatting.rule import FormulaRule
from openpyxl.styles import Font

import smbench

ROWS = [
    ["Pool of May"],
    ["source", "target", "weight"],
    ["a", "b", 1],
    ["c", "d", 2],
    ["e", "f", 3],
]


def saved(change=None, rewrite=None):
    book = openpyxl.Workbook()
    for row in ROWS:
        book.active.append(row)
    if change:
        change(book.active)
    book.save("book.xlsx")
    if rewrite:
        with zipfile.ZipFile("book.xlsx") as archive:
            members = {name: archive.read(name).decode() for name in archive.namelist()}
        with zipfile.ZipFile("book.xlsx", "w") as archive:
            for name, text in members.items():
                archive.writestr(
                    name, re.sub(*rewrite, text) if name.endswith("sheet1.xml") else text
                )
    return "book.xlsx"


def table_of(path):
    return smbench.read_table(smbench.InputFile(Path(path)), lambda cells: "source" in cells)


def partly_struck(sheet):
    sheet["B4"] = CellRichText(TextBlock(InlineFont(strike=True), "d"), "x")


def struck_before_a_plain_part(sheet):
    sheet["B4"] = CellRichText(
        TextBlock(InlineFont(strike=True), "d"), TextBlock(InlineFont(b=True), "x")
    )


@pytest.mark.parametrize(
    ("change", "marks"),
    [
        (None, []),
        (lambda sheet: setattr(sheet["B4"], "font", Font(strike=True)), [(1, 1, "struck", "d")]),
        (lambda sheet: setattr(sheet["B4"], "font", Font(strike=False, bold=True)), []),
        (lambda sheet: setattr(sheet["A1"], "font", Font(strike=True)), []),
        (partly_struck, [(1, 1, "struck", "dx")]),
        (lambda sheet: setattr(sheet.row_dimensions[5], "hidden", True), [(2, None, "hidden", "")]),
        (lambda sheet: sheet.row_dimensions.group(3, 3, hidden=True), [(0, None, "hidden", "")]),
        (
            lambda sheet: setattr(sheet["E3"], "comment", Comment("wrong\ntube", "")),
            [(0, 4, "comment", "wrong tube")],
        ),
        (lambda sheet: sheet.merge_cells("A3:A4"), [(1, 0, "merged", "a")]),
        (lambda sheet: sheet.merge_cells("A1:C1"), []),
    ],
)
def test_marks_are_found_with_their_rows(change, marks):
    table = table_of(saved(change))
    assert table.marks == marks
    for row, _, kind, text in marks:
        assert [
            kind in line and text in line and f"row {row + 3}" in line for line in table.doubts()
        ].count(True) == 1


def test_a_struck_part_counts_though_a_later_one_says_that_it_is_not():
    path = saved(struck_before_a_plain_part, rewrite=('<b val="1" ?/>', '<strike val="0"/>'))
    assert table_of(path).marks == [(1, 1, "struck", "dx")]


@pytest.mark.parametrize(
    ("cells", "font", "rows"),
    [
        ("A4:C5", Font(strike=True), [1, 2]),
        ("A3 C5", Font(strike=True), [0, 2]),
        ("B1:B1048576", Font(strike=True), [0, 1, 2]),
        ("F1:F9", Font(strike=True), []),
        ("A3:C5", Font(bold=True, strike=False), []),
    ],
)
def test_rows_under_a_conditional_format_that_strikes_are_marked(cells, font, rows):
    def add_rules(sheet):
        sheet.conditional_formatting.add("A1:C9", FormulaRule(["$C1>2"], font=Font(italic=True)))
        sheet.conditional_formatting.add(cells, FormulaRule(['$A3="c"'], font=font))

    table = table_of(saved(add_rules))
    assert table.marks == [(row, None, "conditional strike", "") for row in rows]
    assert ["struck" in line for line in table.doubts()].count(True) == bool(rows)


def test_a_conditional_format_of_the_newer_kind_is_found_too():
    rule = (
        '<extLst><ext xmlns:n="urn:new" xmlns:m="urn:ranges" uri="x"><n:conditionalFormattings>'
        '<n:conditionalFormatting><n:cfRule type="expression"><m:f>Other!A1</m:f>'
        "<n:dxf><font><strike/></font></n:dxf>"
        "</n:cfRule><m:sqref>4:4</m:sqref></n:conditionalFormatting></n:conditionalFormattings></ext></extLst>"
    )
    table = table_of(saved(rewrite=("</worksheet>", f"{rule}</worksheet>")))
    assert table.marks == [(1, None, "conditional strike", "")]


@pytest.mark.parametrize(
    ("column", "named"),
    [
        ('min="3" max="3" hidden="1"', ["weight"]),
        ('min="2" max="16384" width="0"', ["target", "weight"]),
        ('min="4" max="16384" hidden="1"', []),
        ('min="1" max="3" width="0.9"', []),
    ],
)
def test_a_hidden_column_is_named(column, named):
    path = saved(rewrite=("<sheetData>", f"<cols><col {column}/></cols><sheetData>"))
    expected = [f"the column {name!r} is hidden; show it, and check what it says" for name in named]
    assert list(smbench.load_graph(path).warnings) == expected


def test_every_comment_is_given_whole():
    texts = [f"remark {number}: " + "and so on " * 20 + "void" for number in range(9)]

    def comment(sheet):
        for number, text in enumerate(texts):
            sheet.cell(3 + number // 3, 1 + number % 3).comment = Comment(text, "")

    (warning,) = smbench.load_graph(saved(comment)).warnings
    assert all(text in warning for text in texts)


def test_a_stored_control_character_is_read_as_one():
    assert table_of(saved(rewrite=(">d<", ">d_x000D_\n<"))).cells(1) == ["b", "d", "f"]


def test_control_characters_and_what_looks_like_their_codes_come_back():
    texts = ["a\x07b", "a\rb", "a_x000D_b", "_x005F_", "_x00"]
    smbench.write_table("t.xlsx", ["source"], [[text] for text in texts])
    assert table_of("t.xlsx").cells(0) == texts


def test_a_strict_workbook_is_called_so(cli):
    with zipfile.ZipFile(saved()) as archive, zipfile.ZipFile("strict.xlsx", "w") as strict:
        for name in archive.namelist():
            text = re.sub(
                r"schemas.openxmlformats.org/(\w+ml|officeDocument)/2006",
                r"purl.oclc.org/ooxml/\1",
                archive.read(name).decode(),
            )
            strict.writestr(name, text)
    cli("inspect strict.xlsx").refused("strict.xlsx", "Strict Open XML", "save it as")


def test_marks_follow_a_selection():
    table = table_of(saved(lambda sheet: setattr(sheet["C5"], "font", Font(strike=True))))
    assert table.select(np.array([False, True, True]), 2, 0).marks == [(1, 0, "struck", "3")]
    assert table.select(np.array([True, True, False])).marks == []


def test_a_huge_merged_range_takes_no_memory():
    merged = "</sheetData>", '</sheetData><mergeCells><mergeCell ref="A4:XFD1048576"/></mergeCells>'
    assert table_of(saved(rewrite=merged)).cells(0) == ["a", "c", "c"]


def with_cell(markup):
    return saved(rewrite=(r'<c r="C4".*?</c>', markup))


def test_a_text_formula_without_a_value_is_refused(cli):
    cli("inspect", with_cell('<c r="C4" t="str"><f>IF(A1,2,3)</f></c>')).refused(
        "C4", "IF(A1,2,3)", "no computed"
    )
    assert table_of(with_cell('<c r="C4" t="str"><f>IF(A1,"",3)</f><v></v></c>')).cells(2) == [
        "1",
        "",
        "3",
    ]


def test_a_shared_formula_with_a_broken_reference_keeps_its_values():
    first = (
        '<c r="C4"><f t="shared" ref="C4:C5" si="0">IFERROR(Gone!#REF!+#REF!A1,2)</f><v>2</v></c>'
    )
    second = '<c r="C5"><f t="shared" si="0"/><v>7</v></c>'
    path = saved(rewrite=(r'<c r="C4".*?</c>(.*)<c r="C5".*?</c>', rf"{first}\1{second}"))
    assert smbench.load_graph(path).weight.tolist() == [1, 2, 7]


@pytest.mark.parametrize(
    ("cells", "values"),
    [
        (["final"] * 30, []),
        (["Final", "final "] * 15, []),
        ([f"name {number}" for number in range(30)], []),
        (["ok"] * 20 + ["void"] + ["late"] * 9, ["void", "late", "ok"]),
        (
            [""] * 18 + [f"remark {number}" for number in range(12)],
            [*(f"remark {n}" for n in range(12)), ""],
        ),
    ],
)
def test_a_column_with_few_values_is_named_unless_it_is_ignored(write, cells, values):
    table = table_of(write("t.csv", "source,extra\n" + "".join(f"a,{cell}\n" for cell in cells)))
    assert list(table.few_values(1)) == values
    assert [values[0] in line and ":ignore=extra" in line for line in table.doubts()] == [
        True
    ] * bool(values)
    table.ignore("Extra")
    assert table.doubts() == []
