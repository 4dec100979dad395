import io
from random import Random

import pytest
from support.machines import random_fault, sites
from support.waveforms import Dump, subject, tick

from mcrsim.debug._recording import record
from mcrsim.debug._window import Window


@pytest.mark.parametrize("seed", range(12))
def test_recording_changes_nothing_whatever_the_faults(seed):
    random = Random(seed)
    keys = {"ports": 2, "arbiter": random.choice(["thesis", "hardened"])}
    places = [site for site in sites(**keys) if site.board in ("sv1", "sv2", "arbiter")]
    faults = [random_fault(random, random.choice(places), at) for at in (0.11, 0.125)]
    run = subject(0.2, *faults, **keys)
    vcd, spans = io.StringIO(), Window().spans(run.event_ticks()[:8], run.end)
    assert record(run, vcd, io.BytesIO(), spans) == run.result  # with its trace digest
    assert Dump(vcd.getvalue()).end == tick(0.2)


def test_both_files_are_written_as_the_run_goes():
    vcd, pcap, sizes = io.StringIO(), io.BytesIO(), []
    run, span = subject(0.3), range(tick(0.15), tick(0.16))
    record(run, vcd, pcap, [span], lambda done: sizes.append((vcd.tell(), pcap.tell())))
    assert all(len(set(growth)) > 3 for growth in zip(*sizes, strict=True))
