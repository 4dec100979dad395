import tempfile
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support import toy_campaign as toy

from mcrsim._errors import InputError
from mcrsim.campaign.experiment._record import Experiment, Record, labels_by_site
from mcrsim.campaign.sampling._fault_list import read_fault_list
from mcrsim.campaign.store._csv import export_experiments
from mcrsim.files._section import PlacedError
from mcrsim.scenario._script import Fault

CLEAN = """\
at,site,kind,bit,address,register,duration
2.5 s,sv1.ram,flip,3,40ABH,,
0,sv2.cpu,stuck-at-1,,,sp,500 ms
"""
FLIP = Fault(at=2.5, site="sv1.ram", kind="flip", bit=3, address=0x40AB)
STUCK = Fault(site="sv2.cpu", kind="stuck-at-1", register="sp", duration=0.5)
NO_HEADER = (
    ": has no header; it needs the columns site and kind, separated by commas, semicolons or tabs"
)

quick = settings(derandomize=True, deadline=None, database=None, max_examples=60)


def check(fault):
    if not fault.site.startswith("sv"):
        raise PlacedError(("site",), f"this machine has no site {fault.site!r}")


def read(folder, text, encoding="utf-8"):
    path = Path(folder, "faults.csv")
    path.write_bytes(text.encode(encoding))
    return read_fault_list(path, check)


@pytest.mark.parametrize(
    "text",
    [
        CLEAN,
        CLEAN.upper(),
        CLEAN.replace(",", ";"),
        CLEAN.replace(",", "\t"),
        CLEAN.replace(",", " , "),
        CLEAN.replace("\n", ",,\r\n"),
        CLEAN.replace("\n", "\n\n,,,\n"),
        CLEAN.replace(",,\n", "\n").rstrip(),
        CLEAN.replace("sv1.ram", ' "sv1.ram"').replace("40ABH", "0x40ab"),
        "\ufeff" + CLEAN,
        "Faults, by board;;\n\n" + CLEAN.replace(",", ";"),
        "sep=;\n" + CLEAN.replace(",", ";"),
        "Faults, by site\n" + CLEAN,
        CLEAN.replace(",", ";").replace("2.5", "2,5").replace("\n0;", "\n0,0;"),
        CLEAN.replace(",3,", ",03H,").replace("duration", "duration,Notes"),
    ],
)
def test_a_list_reads_the_same_however_it_was_saved(tmp_path, text):
    assert read(tmp_path, text) == read(tmp_path, text, "utf-16") == ({1: (FLIP,), 2: (STUCK,)}, ())


def test_rows_that_share_an_id_are_one_experiment(tmp_path):
    rows = ["b,sv1.cpu", ",sv2.cpu", "3,sv1.ram", "B,sv2.ram", ",sv1.eprom"]
    listed = read(tmp_path, "id,site,kind\n" + "".join(f"{row},dead\n" for row in rows))
    assert [(id, [each.site for each in faults]) for id, faults in listed.experiments.items()] == [
        (3, ["sv1.ram"]),
        (4, ["sv1.cpu", "sv2.ram"]),
        (5, ["sv2.cpu"]),
        (6, ["sv1.eprom"]),
    ]
    assert listed.warnings == (
        f"{tmp_path / 'faults.csv'}: each experiment's id must be a whole number of its own: "
        "'b' is now 4",
    )


@pytest.mark.parametrize(
    ("given", "ids", "renamed"),
    [
        (["3", "1"], [3, 1], False),
        (["0", "007", "12.0", "9" * 18], [0, 7, 12, 10**18 - 1], False),
        (["NaN", "5", "NaN", "#N/A"], [6, 5, 7, 8], False),
        (["1", "01"], [1, 2], True),
        (["-1", "1.5", "9" * 19, "x"], [1, 2, 3, 4], True),
    ],
)
def test_an_id_is_kept_if_it_is_a_whole_number(tmp_path, given, ids, renamed):
    rows = "".join(f"{id};{row} s;sv1.cpu;dead\n" for row, id in enumerate(given))
    listed = read(tmp_path, "id;at;site;kind\n" + rows)
    assert {id: faults[0].at for id, faults in listed.experiments.items()} == {
        id: row for row, id in enumerate(ids)
    }
    assert bool(listed.warnings) == renamed


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", NO_HEADER),
        ("site|kind\nsv1.cpu|dead", NO_HEADER),
        ("site,kind\n,\n", ": has a header but no faults"),
        ("\nsite,kind,adress\n", ":2: unknown column 'adress'; did you mean 'address'?"),
        ("site,kind,Site\n", ":1: column site: appears twice"),
        ("site;at\n", ":1: column kind: is missing"),
        ("site,kind\n\nsv1.cpu\n", ":3: column kind: is missing"),
        ("site,kind\npe9.cpu,dead", ":2: column site: this machine has no site 'pe9.cpu'"),
        ("site,kind,at\nsv1.cpu,dead,2,5 s", ":2: column 4: has no heading, but holds '5 s'"),
        ("site,kind,at\nsv1.cpu,dead,7 h", ":2: column at: must be from 0 s to 6 h"),
        (
            "site,kind,at\nsv1.cpu,dead,2",
            ":2: column at: '2' is not a time; "
            'write a number and us, ms, s, min, h or d, as in "2.5 s"',
        ),
        ("site,kind,bit\nsv1.cpu,flip,1.5", ":2: column bit: must be a whole number, not '1.5'"),
        (
            'site,kind,error\nsv1.cpu,dead,"two\nlines"\nsv1.cpu,flip,"cut short\n\n',
            ":4: is not valid CSV: unexpected end of data",
        ),
    ],
)
def test_errors_name_the_place_and_cause(tmp_path, text, message):
    with pytest.raises(InputError) as caught:
        read(tmp_path, text)
    assert str(caught.value) == f"{tmp_path / 'faults.csv'}{message}"


faults = st.builds(
    Fault,
    at=st.floats(0, 21600),
    site=st.sampled_from(["sv1.ram", "sv2.cpu"]),
    kind=st.sampled_from(["flip", "stuck-at-0"]),
    bit=st.integers(0, 15),
    address=st.none() | st.integers(0, 0xFFFF),
    register=st.sampled_from([None, "a", "pc"]),
    duration=st.none() | st.floats(1e-6, 21600),
)


@quick
@given(st.lists(st.lists(faults, min_size=1, max_size=3).map(tuple), min_size=1, max_size=4))
def test_an_export_reads_back_exactly(experiments):
    by_id = {3 * number: each for number, each in enumerate(experiments)}
    records = [
        Record(
            Experiment.of(id, each, list(map(labels_by_site, each))),
            *([toy.record(id).observation] if id % 2 else [None, 'a;b\t"c",\nd']),
        )
        for id, each in by_id.items()
    ]
    with tempfile.TemporaryDirectory() as folder:
        export_experiments(records, Path(folder, "export.csv"))
        assert read_fault_list(Path(folder, "export.csv"), check) == (by_id, ())


@quick
@given(st.integers(0, len(CLEAN)), st.integers(0, 5), st.text(',;\t\n"\0 -.1ehµ', max_size=4))
def test_a_mangled_list_is_read_or_refused_by_name(start, length, insert):
    with tempfile.TemporaryDirectory() as folder:
        try:
            outcome = read(folder, CLEAN[:start] + insert + CLEAN[start + length :])
        except InputError as error:
            outcome = str(error)
    if isinstance(outcome, str):
        assert outcome.startswith(f"{Path(folder, 'faults.csv')}:")
    else:
        assert all(
            fault.site.startswith("sv") for each in outcome.experiments.values() for fault in each
        )
