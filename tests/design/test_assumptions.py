"""The shipped parts agree with the thesis, and a bad file is refused with its place and cause."""

import pytest
from support.campaigns import experiments_of, plan_of, scenario_of

from mcrsim import InputError
from mcrsim.design._assumptions import default_assumptions, load_assumptions

CONSOLE = '"console stuck" = 1\n'


def edited(tmp_path, old, new):
    text = default_assumptions().read_text()
    assert text.count(old) == 1
    path = tmp_path / "mine.toml"
    path.write_text(text.replace(old, new))
    return path


def refusal(path):
    """Without the file and line."""
    with pytest.raises(InputError) as caught:
        load_assumptions(path)
    place, cause = str(caught.value).split(": ", 1)
    assert place.partition(":")[0] == str(path)
    return cause


@pytest.mark.parametrize(
    ("tables", "ceramic", "total"),
    [
        (["processor", "own_clock"], False, 206.4165),
        (["port"], False, 216.0967),
        (["supervisor"], False, 21.3757),
        (["arbiter"], False, 19.0533),
        (["switch"], False, 16.3077),
        (["processor", "own_clock", "supervisor"], True, 86.4846),
        (["processor", "own_clock", "port"], True, 113.8422),
    ],
)
def test_the_parts_add_up_to_the_thesis_totals(tables, ceramic, total):
    chips = [chip for table in tables for chip in getattr(load_assumptions(None).parts, table)]
    found = sum(chip.quantity * ((ceramic and chip.ceramic) or chip.rate) for chip in chips)
    # The thesis's own rows and totals differ by about this much.
    assert found == pytest.approx(total, rel=0.02 if ceramic else 0.01)


@pytest.mark.parametrize(
    ("key", "cause"),
    [
        ("console", 'must be "SITE KIND" or "SITE KIND EXTENT"'),
        ("ram stuck row 2", 'must be "SITE KIND" or "SITE KIND EXTENT"'),
        ("console stuk", "'stuk' is no kind; did you mean 'stuck'?"),
        ("ram stuck bank", "the extent must be row, chip or all, not 'bank'"),
        ("z80 stuck", "'z80' matches no site; see `mcrsim sites`"),
        ("console flip", "sv1.console takes only stuck-at-0, stuck-at-1, dead"),
        ("alu stuck row", "only a stuck or dead memory can fail by the row"),
        ("ram bridge chip", "only a stuck or dead memory can fail by the chip"),
        ("ram flip all", "a flip is of one cell"),
    ],
)
def test_a_bad_mode(tmp_path, key, cause):
    path = edited(tmp_path, CONSOLE, f'"{key}" = 1\n')
    assert refusal(path) == f"modes.console.{key}: {cause}"


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        (CONSOLE, '"alu flip" = 1\n', "modes.console: needs a share for some persistent fault"),
        (CONSOLE, '"alu stuck" = 0\n', "modes.console: needs a share for some persistent fault"),
        ('"10 ms"', '"100 ms"', "intermittent_duration: must be shorter than any period"),
        ("transient_ratio = 4", "", "transient_ratio: is missing"),
        (
            "share = 0.1",
            "share = 1.5",
            "intermittent_share: must be less than or equal to 1, not 1.5",
        ),
        ('["100 ms", "3 s"]', '["1 s"]', "intermittent_period: needs 2 entries"),
        (
            'fails_as = "cpu"',
            'fails_as = "cpus"',
            "parts.processor.1.fails_as: there is no [modes.cpus]; did you mean 'cpu'?",
        ),
    ],
)
def test_a_bad_file(tmp_path, old, new, message):
    assert refusal(edited(tmp_path, old, new)) == message


def test_a_chip_with_no_site_on_its_board(tmp_path):
    with pytest.raises(InputError) as caught:
        plan_of(scenario_of(assumptions=edited(tmp_path, CONSOLE, '"8273 stuck" = 1\n')))
    assert str(caught.value) == (
        "campaign.assumptions: no persistent fault in [modes.console] has a site on sv1, "
        "so the 1488 there could not fail"
    )


def test_a_copy_decides_what_is_drawn(tmp_path):
    path = edited(tmp_path, "intermittent_share = 0.1", "intermittent_share = 1")
    drawn = experiments_of(scenario_of(assumptions=path))
    assert {each.persistence for each in drawn} == {"intermittent", "transient"}
