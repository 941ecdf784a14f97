import pytest
from hypothesis import given
from hypothesis import strategies as st

from ledbench.drivers.captures.readers.tables.numbers import PlainRows

number = st.floats(-1e6, 1e6)


@given(
    st.lists(st.tuples(number, number), min_size=1, max_size=9),
    st.sampled_from(
        ["{:+E},{:+E}\r\n", "{}, {:.2f},\n", ",,,  {:.12f},  {:.5f},,\n", "{:g};{:e}\n"]
    ),
)
def test_numbers_are_read_exactly_as_python_reads_them(rows, form):
    delimiter = ";" if ";" in form else ","
    lines = [form.format(*row) for row in rows]
    columns = [n for n, cell in enumerate(lines[0].split(delimiter)) if cell.strip()]
    expected = [[float(line.split(delimiter)[n]) for n in columns] for line in lines]
    text = "".join(lines).replace(".", ",") if delimiter == ";" else "".join(lines)
    assert PlainRows(delimiter, columns).parse(text.encode()).tolist() == expected


@pytest.mark.parametrize(
    "text",
    [
        "1,2\n3\n4,5,6\n",
        "1,2\n3,\n",
        "1,2,\n3,,\n",
        "1,2\n\n3,4\n",
        "1,2\n3,X\n",
        "1,2\n3,4",
        "1,null\n",
    ],
)
def test_anything_else_is_left_to_the_careful_parser(text):
    assert PlainRows(",", [0, 1]).parse(text.encode()) is None
