"""Faults on the way of a frame, from the cable to the 8273 and back."""

import pytest
from support.machines import FarEnds, dead, frame_for, on_wire, run, stuck

from mcrsim import Fault
from mcrsim.boards._line import SerialWire
from mcrsim.boards._switch import ModemSignals

INWARDS = ["line2.rxd", "switch.rxd2", "pe2.rxd"]
OUTWARDS = ["line2.txd", "switch.txd2", "pe2.txd"]
ROUTES = [(1, 2), (2, 3), (3, 1)]


def routes_that_work(*script):
    ends = FarEnds(*script, ports=3)
    ends.wait(0.1)
    frames = {route: frame_for(route[1], mark=route[0]) for route in ROUTES}
    for (source, _), frame in frames.items():
        ends.send(source, frame)
    heard = ends.heard(0.05)
    return [route for route, frame in frames.items() if (route[1], frame) in heard]


@pytest.mark.parametrize("kind", ["stuck-at-0", "stuck-at-1", "dead", "noise"])
@pytest.mark.parametrize("site", INWARDS + OUTWARDS)
def test_a_link_carries_one_direction_of_one_line(site, kind):
    cut = (2, 3) if site in INWARDS else (1, 2)
    assert routes_that_work(Fault(site=site, kind=kind)) == [r for r in ROUTES if r != cut]


@pytest.mark.parametrize(
    ("fault", "cut"),
    [
        (stuck("pe2.modem", 0, 0), (1, 2)),
        (stuck("pe2.modem", 0, 1), (2, 3)),
        (stuck("pe2.dma_requests", 0, 0), (2, 3)),
        (stuck("pe2.dma_requests", 0, 1), (1, 2)),
    ],
    ids=["CTS", "CD", "DRQ0", "DRQ1"],
)
def test_a_signal_that_one_direction_needs(fault, cut):
    assert routes_that_work(fault) == [route for route in ROUTES if route != cut]


@pytest.mark.parametrize(("way", "cut"), [("rxd", (2, 3)), ("txd", (1, 2))])
def test_the_spare_bypasses_a_port_s_link_and_needs_all_the_others(way, cut):
    failed, others = dead("pe2.cpu", 0), [route for route in ROUTES if route != cut]
    assert routes_that_work(dead(f"switch.{way}_spare", 0)) == ROUTES
    assert routes_that_work(failed, dead(f"pe2.{way}", 0)) == ROUTES
    for site in (f"switch.{way}_spare", f"spare.{way}", f"switch.{way}2", f"line2.{way}"):
        assert routes_that_work(failed, dead(site, 0)) == others, site


SIGNALS = {"rxc": (2, 3), "cd": (2, 3), "txc": (1, 2), "cts": (1, 2), "rts": (1, 2)}


@pytest.mark.parametrize("kind", ["stuck-at-0", "stuck-at-1", "dead", "noise"])
@pytest.mark.parametrize(("signal", "cut"), SIGNALS.items())
def test_a_clock_must_run_and_a_handshake_must_be_active(signal, cut, kind):
    harmless = kind == "stuck-at-1" and signal in ("cd", "cts", "rts")
    working = [route for route in ROUTES if harmless or route != cut]
    assert routes_that_work(Fault(site=f"switch.{signal}2", kind=kind)) == working


@pytest.mark.parametrize(("signal", "cut"), SIGNALS.items())
def test_the_spare_needs_each_signal_of_its_own_and_of_its_line(signal, cut):
    failed, others = dead("pe2.cpu", 0), [route for route in ROUTES if route != cut]
    assert routes_that_work(dead(f"switch.{signal}_spare", 0)) == ROUTES
    for site in (f"switch.{signal}_spare", f"switch.{signal}2"):
        assert routes_that_work(failed, dead(site, 0)) == others, site


def test_a_modem_sends_nothing_without_rts_whatever_cts_says():
    assert (1, 2) not in routes_that_work(dead("switch.rts2", 0), stuck("switch.cts2", 1, 0))


@pytest.mark.parametrize(("signal", "lost"), [("txd", 1), ("txc", 0), ("cts", 0), ("rts", 0)])
def test_a_stopped_transmitter_keeps_the_frame_that_a_cut_txd_loses(signal, lost):
    ends = FarEnds(dead(f"switch.{signal}2", 0, duration=0.16), ports=2)
    ends.send(1, frame_for(2))
    assert ends.heard(0.05) == []
    assert len(ends.heard(0.05)) == 1 - lost


@pytest.mark.parametrize("site", ["switch.cd2", "switch.txc2"])
def test_a_glitch_on_a_signal_costs_one_frame(site):
    flip = run(0.6, Fault(at=0.2, site=site, kind="flip"), ports=2)
    assert (flip.frames.lost, flip.frames.corrupted, flip.outcome) == (1, 0, "masked")


def test_a_glitch_that_is_spent_leaves_no_state_to_keep_a_campaign_from_its_golden_run():
    signals = ModemSignals()
    signals.disturb("cd2", flipped=True, noisy=False)
    assert signals.spoil(frame_for(1), ("cd",), 2, to_spare=False) != frame_for(1)
    assert vars(signals) == vars(ModemSignals())


@pytest.mark.parametrize("site", INWARDS + OUTWARDS)
def test_noise_loses_frames_and_corrupts_none_and_a_flip_loses_one(site):
    noise = run(1.5, Fault(at=0.2, site=site, kind="noise", duration=0.3), ports=2)
    assert noise.frames.lost > 3
    assert (noise.frames.corrupted, noise.alarms, noise.outcome) == (0, (), "masked")
    flip = run(0.6, Fault(at=0.2, site=site, kind="flip"), ports=2)
    assert (flip.frames.lost, flip.frames.corrupted) == (1, 0)


def test_noise_is_a_burst_of_at_most_four_bytes_that_the_fcs_catches():
    link = SerialWire()
    link.noisy = True
    for length in range(8, 200):
        frame = frame_for(1, length)
        damaged = link.carry(frame)
        wrong = {at for at, (a, b) in enumerate(zip(frame, damaged, strict=True)) if a != b}
        assert any(wrong <= {(first + n) % len(frame) for n in range(4)} for first in wrong)
        assert on_wire(damaged[:-2]) != damaged
