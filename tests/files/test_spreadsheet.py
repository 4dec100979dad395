import csv
import io
import tempfile
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from mcrsim import InputError
from mcrsim.files._spreadsheet import read_rows

cells = st.text('ab1,;\t"\n é', min_size=1, max_size=5).map("x{}x".format)


def read(content):
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "a.csv").write_bytes(content)
        rows = read_rows(Path(folder, "a.csv"), ("name", "unit_cost"), ("name", "unit_cost"))
        return [row.cells for row in rows]


@settings(derandomize=True, deadline=None, database=None, max_examples=40)
@given(
    st.lists(st.tuples(cells, cells), max_size=3),
    st.sampled_from(",;\t"),
    st.sampled_from([[], ["Costs"], ["Costs", "by name"], ["Name", "A. Tester"]]),
    st.sampled_from(["utf-8", "utf-8-sig", "utf-16"]),
)
def test_a_table_reads_back(rows, delimiter, title, encoding):
    text = io.StringIO()
    csv.writer(text, delimiter=delimiter).writerows([title, ["NAME", "Unit cost"], ["", ""], *rows])
    assert read(text.getvalue().encode(encoding)) == [{"name": a, "unit_cost": b} for a, b in rows]


def test_a_code_page_matters_only_in_the_cells_that_are_read():
    text = "Preços\nname;unit_cost;note\nrelay;2;relé\n"
    assert read(text.encode("cp1252")) == [{"name": "relay", "unit_cost": "2"}]
    with pytest.raises(InputError) as error:
        read(text.replace("relay", "relé").encode("cp1252"))
    assert str(error.value).endswith(
        "a.csv:3: column name: is not UTF-8 text, and its code page is unknown; save it as UTF-8"
    )
