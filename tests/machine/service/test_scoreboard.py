"""The scoreboard, with the test in place of the machine."""

import pytest
from support.scoreboards import GAP, LINES, PAUSE_THRESHOLD, TIMEOUT, Books

from mcrsim.kernel._time import ticks
from mcrsim.machine.service._frames import with_fcs
from mcrsim.machine.service._result import Frames
from mcrsim.machine.service._scoreboard import ANY


def frames(**counts):
    return Frames(**dict.fromkeys(Frames.__annotations__, 0) | counts)


def test_a_sound_machine():
    books = Books().carry(2)
    assert books.count() == frames(sent=400, delivered=400)
    assert books.timeline.events == ()


def test_a_frame_is_in_flight_and_then_lost_and_can_still_turn_up():
    books = Books()
    wire = books.send()
    assert books.count(TIMEOUT) == frames(in_flight=1)
    assert books.count(TIMEOUT + 1) == frames(sent=1, lost=1)
    books.scoreboard.hear(wire[2], wire, 2 * TIMEOUT)
    assert books.count(2 * TIMEOUT) == frames(sent=1, delivered=1)


def test_a_frame_is_lost_as_soon_as_a_later_one_overtakes_it():
    books = Books().carry(0.3, lambda source, line, number: (source, number) == (1, 0))
    assert books.count() == frames(sent=60, delivered=59, lost=1)


def test_a_bad_fcs_is_a_loss_and_not_a_corruption():
    books = Books()
    wire = books.send()
    books.scoreboard.hear(wire[2], wire[:8] + bytes([wire[8] ^ 1]) + wire[9:], 1)
    assert books.count(2 * TIMEOUT) == frames(sent=1, lost=1)


WRONG = {
    "line": lambda wire: (wire[2] % 4 + 1, wire),
    "data": lambda wire: (wire[2], with_fcs(wire[:-3] + bytes([wire[-3] ^ 1]))),
    "length": lambda wire: (wire[2], with_fcs(wire[:-3])),
    "header only": lambda wire: (wire[2], with_fcs(wire[:2])),
}


@pytest.mark.parametrize("spoil", WRONG.values(), ids=WRONG)
def test_a_wrong_frame_with_a_good_fcs_is_a_corruption_and_is_told_once(spoil):
    books = Books()
    line, wire = spoil(books.send())
    for at in 0, ticks(1):
        books.scoreboard.hear(line, wire, at)
    assert books.count() == frames(corrupted=2, in_flight=1)
    assert [(event.time_s, event.text) for event in books.timeline.events] == [
        (0, f"the first wrong frame with a good FCS comes out on line {line}")
    ]


def test_a_second_copy_is_a_duplicate():
    books = Books()
    wire = books.send()
    for _ in range(2):
        books.scoreboard.hear(wire[2], wire, 1)
    assert books.count() == frames(sent=1, delivered=1, duplicated=1)


def test_the_end_of_a_pause_is_told_for_each_line():
    books = Books().carry(1).carry(1, lambda source, line, number: True).carry(1)
    assert sorted(event.text[:23] for event in books.timeline.events) == [
        f"line {line} is served again," for line in LINES
    ]


def test_frames_written_off_long_ago_still_count_as_lost():
    books = Books().carry(1, lambda source, line, number: True).carry(40)
    assert books.scoreboard.tally.written_off == 200
    assert books.count() == frames(sent=8200, delivered=8000, lost=200)


@pytest.mark.parametrize("frame", [b"", b"\x01"])
def test_a_frame_of_under_32_bits_is_discarded_as_hdlc_says(frame):
    books = Books()
    books.scoreboard.hear(1, with_fcs(frame), 1)
    assert books.count() == frames()


@pytest.mark.parametrize("number", [0x100, 0x1000000])
def test_a_frames_whole_number_tells_whether_it_was_sent(number):
    books = Books(lines=2)
    books.number = number
    books.scoreboard.hear(2, books.send(), 1)
    books.scoreboard.hear(2, with_fcs(books.maker.make(1, 0xFF)[0]), 1)
    assert books.count() == frames(sent=1, delivered=1, duplicated=1)


def test_a_frame_that_was_never_sent_is_no_duplicate():
    """The smallest frames are all header, so a wrong number makes another that looks right."""
    books = Books(size=5, lines=2)
    wire = books.send()
    books.scoreboard.hear(2, with_fcs(wire[:6] + b"\x40"), 1)
    assert books.count() == frames(corrupted=1, in_flight=1)


def test_a_frame_that_waits_behind_others_is_not_lost_while_its_route_moves():
    books = Books(lines=2)
    first = books.send()
    books.now, books.number = GAP, 1
    books.send()
    books.scoreboard.hear(2, first, 2 * TIMEOUT)
    assert books.scoreboard.count(3 * TIMEOUT) == frames(sent=1, delivered=1, in_flight=1)
    assert books.scoreboard.count(3 * TIMEOUT + 1) == frames(sent=2, delivered=1, lost=1)


def test_a_frame_that_turns_up_late_leaves_the_ones_that_it_followed_lost():
    books = Books(lines=2)
    wires = []
    for books.number in range(3):
        books.now += GAP
        wires.append(books.send())
    for wire in wires[2], wires[0]:
        books.scoreboard.hear(2, wire, books.now)
    assert books.scoreboard.overtaken() == {wires[1]: 2 * GAP}
    assert books.count() == frames(sent=3, delivered=2, lost=1)


def test_the_frames_offered_to_a_route_or_a_line():
    books = Books().carry(1)
    sent = [
        (number * GAP + GAP, source, books.maker.make(source, number)[0][2])
        for number in range(50)
        for source in LINES
    ]
    start, end = 10 * GAP, 30 * GAP
    within = [(source, line) for at, source, line in sent if start <= at < end]
    offered = books.scoreboard.offered
    assert offered((ANY, ANY), start, end) == len(within) == 80
    assert offered((2, ANY), start, end) == 20
    assert offered((ANY, 2), start, end) == sum(line == 2 for _, line in within)
    assert offered((1, 2), start, end) == within.count((1, 2))
    assert offered((ANY, ANY), start, end, [3]) == sum(3 not in way for way in within)


def test_single_frames_are_forgotten_in_time_so_that_memory_stays_flat():
    books = Books().carry(0.02 * (7 * 256 + 1), spoils=lambda *_: True, doubles=lambda *_: True)
    scoreboard, now = books.scoreboard, books.now
    # They are remembered for 60 timeouts. They are cleared out once in 256 frames, as just now.
    assert scoreboard.offered((ANY, ANY), now - 60 * TIMEOUT, now) == 4 * 1200
    most = 4 * (61 * TIMEOUT // GAP + 1)
    assert scoreboard.offered((ANY, ANY), 0, now) <= most
    assert 4 * 1200 <= len(scoreboard.tally.recent_wrong) <= most
    assert 4 * 1200 <= len(scoreboard.tally.recent_duplicated) <= most


@pytest.mark.parametrize("harm", ["drops", "spoils", "doubles"])
def test_the_last_loss_is_of_any_kind(harm):
    books = Books().carry(1, **{harm: lambda source, line, number: (source, number) == (1, 9)})
    assert books.scoreboard.last_loss() == 10 * GAP


@pytest.mark.parametrize("lines", [1, 2, 4])
def test_the_routes_have_flowed_once_each_has_delivered_a_later_frame(lines):
    books = Books(lines=lines).carry(1)
    assert books.scoreboard.has_flowed_since(ticks(0.5))
    assert not books.scoreboard.has_flowed_since(books.now)
    books.carry(1, lambda source, line, number: (source, line) == (lines, 1))
    assert not books.scoreboard.has_flowed_since(ticks(1))


@pytest.mark.parametrize(
    ("delay", "paused"), [(PAUSE_THRESHOLD, 0), (PAUSE_THRESHOLD + 1, PAUSE_THRESHOLD + 1)]
)
def test_a_pause_counts_only_beyond_ordinary_queueing(delay, paused):
    books = Books(lines=2)
    books.now = GAP
    books.scoreboard.hear(2, books.send(), GAP + delay)
    assert books.scoreboard.time_without_service(GAP + delay, False) == paused
    assert [(event.kind, event.text) for event in books.timeline.events] == [
        ("service-back", "line 2 is served again, after 100 ms")
    ] * bool(paused)


def test_a_long_pause_is_told_to_the_millisecond():
    books = Books(lines=1)
    books.now = GAP
    books.scoreboard.hear(1, books.send(), GAP + ticks(5))
    assert books.timeline.events[0].text == "line 1 is served again, after 5000 ms"


def test_pauses_add_up_and_one_that_goes_on_counts_only_on_an_unserved_line():
    def cut(source, line, number):
        return source == 1

    books = Books(lines=2).carry(1).carry(1, cut).carry(1).carry(0.5, cut).carry(1).carry(0.3, cut)
    assert books.scoreboard.time_without_service(books.now, True) == ticks(1.5)
    books.carry(1.7, cut)
    assert books.scoreboard.time_without_service(books.now, False) == ticks(1.5)
    assert books.scoreboard.time_without_service(books.now, True) == ticks(3.5) - GAP


def test_one_dead_line_does_not_make_the_others_look_paused():
    books = Books().carry(1).carry(1, lambda source, line, number: line == 3).carry(1)
    assert [event.text[:6] for event in books.timeline.events] == ["line 3"]
    assert books.scoreboard.time_without_service(books.now, False) == pytest.approx(
        ticks(1), rel=0.05
    )


@pytest.mark.parametrize(("stall", "overdue"), [(TIMEOUT, 0), (TIMEOUT + 2 * GAP, 2)])
def test_a_standstill_makes_frames_overdue_but_a_slow_queue_does_not(stall, overdue):
    books, wires = Books(lines=1), []
    for books.number in range(4):
        books.now += GAP
        wires.append(books.send())
    for place, wire in enumerate(wires):
        books.scoreboard.hear(1, wire, GAP + stall + place * TIMEOUT // 2)
    assert books.scoreboard.tally.recent_overdue == [((1, 1), GAP), ((1, 1), 2 * GAP)][:overdue]
