from rich.console import Console
from support.machines import dead, glitch, stuck
from support.waveforms import with_firmware

from mcrsim.debug._divergence import find_divergence
from mcrsim.report.content._divergence_text import (
    divergence_document,
    divergence_title,
    explain_divergence,
)
from mcrsim.report.terminal._side_by_side import side_by_side_listing

SOURCE = (
    "MAIN: LXI SP,4100H | LDA FLAG | ORA A | JZ ZERO | OUT 18H | HLT | ZERO: HLT | FLAG: DB 0"
    "| ORG 24H | HLT"
)
SET_FLAG = stuck("sv2.eprom", 1, address=0x0E, extent="cell")


def lines(divergence):
    console = Console(width=100)
    with console.capture() as shown:
        console.print(side_by_side_listing(divergence))
    return [" ".join(line.split()) for line in shown.get().splitlines() if line.strip("─ ")]


def test_two_that_go_their_own_ways(tmp_path):
    run = with_firmware(tmp_path, SOURCE, 1e-4, SET_FLAG, stuck("arbiter.comparator", 0))
    assert lines(find_divergence(run))[:-1] == [
        "The Supervisors part at 0.000017 s",
        "sv1 reads 00H from 000EH (FLAG); sv2 reads 01H from 000EH (FLAG).",
        "The arbiter acts on no mismatch from then on.",
        "T sv1 sv2",
        "MAIN: MAIN:",
        "-20 0000 LXI SP,4100H 0000 LXI SP,4100H",
        "> -10 0003 LDA FLAG 000E->00 0003 LDA FLAG 000E->01",
        "3 0006 ORA A 0006 ORA A",
        "* 7 0007 JZ ZERO 0007 JZ ZERO",
        "* 14 000A OUT 18H 18<-01",
        "ZERO:",
        "* 17 000D HLT",
        "* 24 000C HLT",
    ]


def test_the_json_has_every_cycle(tmp_path):
    document = divergence_document(find_divergence(with_firmware(tmp_path, SOURCE, 1e-4, SET_FLAG)))
    assert (document["time_s"], document["mismatch_s"]) == (52 / 3_072_000, 54 / 3_072_000)
    assert [step["instruction"] for step in document["sv1"]][1:] == ["LDA FLAG", "(TRAP)", "HLT"]
    assert document["sv2"][1] == {
        "address": 3,
        "symbol": "MAIN+3",
        "instruction": "LDA FLAG",
        "cycles": [
            {"t": -10, "kind": "fetch", "address": 3, "data": 0x3A},
            {"t": -6, "kind": "read", "address": 4, "data": 0x0E},
            {"t": -3, "kind": "read", "address": 5, "data": 0},
            {"t": 0, "kind": "read", "address": 0x0E, "data": 1},
        ],
    }


def test_the_words_for_other_cases(tmp_path):
    def found(fault):
        return find_divergence(with_firmware(tmp_path, SOURCE, 1e-4, fault))

    assert divergence_title(found(glitch(0))) == "A false mismatch at 0.000010 s"
    assert list(explain_divergence(found(dead("sv2.cpu", 0)))) == [
        "sv1 fetches 31H from 0000H (MAIN); sv2 starts no cycle.",
        "The arbiter sees a mismatch 2 T-states later, at 0.000011 s.",
    ]
    assert next(explain_divergence(found(stuck("sv1.address_bus", 1, bit=0)))).startswith(
        "sv1 fetches 00H from 0000H (MAIN), with 0001H on its address bus;"
    )
    assert lines(None) == ["The Supervisors agree on every bus cycle in the whole run."]
