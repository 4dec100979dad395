import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support.serial_peer import checked, frame, stuffed

from mcrsim.bridge._framing import FrameDecoder, encode

seeded = settings(derandomize=True, deadline=None, database=None, max_examples=60)
frames = st.binary(min_size=2, max_size=242).map(checked)
GOOD = frame(1)


def decode(*pieces):
    decoder = FrameDecoder()
    return [found for piece in pieces for found in decoder.feed(piece)]


def test_the_examples_of_the_rfc():
    assert encode(bytes.fromhex("7e 7d 03 11 13")).hex(" ", -2) == "7e7d 5e7d 5d7d 237d 317d 337e"


@seeded
@given(frames)
def test_encoding_agrees_with_another_implementation(octets):
    assert encode(octets) == stuffed(octets)


@seeded
@given(st.lists(frames, max_size=4), st.integers(1, 50), st.sets(st.integers(0, 0x3F)))
def test_frames_survive_any_split_and_any_character_map(sent, size, controls):
    wire = b"".join(stuffed(octets, controls) for octets in sent)
    assert decode(*(wire[at : at + size] for at in range(0, len(wire), size))) == sent


@seeded
@given(st.lists(st.sampled_from([b"~", b"}", b"\x11", b"^", b"x" * 500]) | st.binary()))
def test_no_noise_spoils_the_next_frame_or_depends_on_how_it_is_split(noise):
    found = decode(*noise, stuffed(GOOD))
    assert found[-1] == GOOD
    assert found == decode(b"".join(noise) + stuffed(GOOD))


def test_one_flag_can_end_a_frame_and_begin_the_next():
    assert decode(stuffed(GOOD) + stuffed(GOOD)[1:] + b"~~~") == [GOOD, GOOD]


def test_inserted_control_characters_are_removed_even_after_an_escape():
    assert decode(stuffed(GOOD).replace(b"}", b"\x11}\x13") + b"\r\n~") == [GOOD]


def test_any_octet_may_be_escaped():
    octets = frame(1, b"]]A")  # 5DH escaped is two escapes in a row
    assert decode(stuffed(octets, [0x5D, 0x41])) == [octets]


@pytest.mark.parametrize(
    ("wire", "flaw"),
    [
        (stuffed(GOOD[:-1] + b"?"), "bad_fcs"),
        (stuffed(checked(b"A")), "too_short"),
        (stuffed(GOOD)[:-1] + b"}~", "aborted"),
        (stuffed(frame(1, bytes(240))), "too_long"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_each_flaw_is_named(wire, flaw):
    assert decode(wire) == [flaw]


def test_an_endless_frame_is_told_once_and_not_kept():
    decoder = FrameDecoder()
    assert [found for _ in range(1000) for found in decoder.feed(b"x" * 999)] == ["too_long"]
    assert decoder._partial is None
    assert list(decoder.feed(stuffed(GOOD))) == [GOOD]


def test_a_break_in_the_link_aborts_the_frame_under_way():
    decoder = FrameDecoder()
    assert [*decoder.feed(stuffed(GOOD)[:5]), *decoder.abort(), *decoder.abort()] == ["aborted"]
