"""Text that a spreadsheet would read as a value is marked, and other text is left alone."""

import pytest

from ledbench.drivers.text.spreadsheet_cell import text_cell

VALUES = {
    "numbers": "007|1234567890123456789|1.50|1,5|1 000|1'000|.5|1E5|12e-3|(5)|5-|1 1/2|\uff11",
    "money and percentages": "$5|5 €|£1.20|R100|kr 5|5 zł|CHF 5|50%|%50",
    "dates": "MAR1|SEP-2|Sept2|1MAR|march 2024|2-Dec-24|Mon Jan 5|3-12|1/2|1.2.3|2024-01-02",
    "dates in other languages": "OKT1|Mär-3|1 août|ENE-24|1 de marzo|3.III|1 янв|2024年1月",
    "times": "12:30|1:2:3.4|3PM|3 a|9 a.m.|2024-01-02T03:04:05Z",
    "truth values and errors": "TRUE|false|Wahr|VRAI|FAŁSZ|#N/A|#DIV/0!",
    "formulas": "=A1|+A1|-A1|@SUM(A1)| =A1|\uff1dA1",
    "the mark itself": "'A1|''",
}


@pytest.mark.parametrize("kind", VALUES)
def test_what_a_spreadsheet_would_change_gets_one_mark(kind):
    texts = VALUES[kind].split("|")
    assert [text_cell(text) for text in texts] == [f"'{text}" for text in texts]


def test_usual_serials_and_the_tables_own_words_are_left_alone():
    serials = "7|1001|A001|E5|P1|V2|SN-0042|PCB12|REV2-001|MAIN1|MARK2|MAR1-B|24B001|Bö2|MAR|TRUE1"
    words = "sc662|layout 3|fade main 6 ms|output BL1|pass|%|×|mA|"
    texts = f"{serials}|{words}".split("|")
    assert [text_cell(text) for text in texts] == texts


def test_a_formula_after_a_semicolon_is_marked_for_a_spreadsheet_that_splits_there():
    assert text_cell("A;=1+1") == "A;'=1+1"
