from ledbench.drivers.config.toml_lines import key_lines

TEXT = '''a = "x = [1" # b = 2
note = """
c = 3 ]
"""
"d.e".f = 1.5
rows = [
    { g = [1, 2] },  # ]

    { g = [
        3], h = 'i"' },
]
[[t]]
[[t]]
k = 1
[t.u]
k = 2
'''


def test_each_key_and_entry_has_its_own_line():
    lines = key_lines(TEXT)
    assert [lines[path] for path in [("a",), ("d.e", "f"), ("rows", 0), ("rows", 1)]] == [
        1,
        5,
        7,
        9,
    ]
    assert lines["rows", 1, "g", 0] == lines["rows", 1, "h"] == 10
    assert [lines[path] for path in [("t", 0), ("t", 1, "k"), ("t", 1, "u", "k")]] == [12, 14, 16]
    assert not {("b",), ("c",)} & lines.keys()
