import io

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support.arbiter_traces import FAILOVER, as_dump, check, refusal, tour
from vcd.writer import VCDWriter

from mcrsim.verify.captures._check import open_trace
from mcrsim.verify.vectors._vector_files import vectors_as_vcd

DUMP = vectors_as_vcd(tour())


def read(path, text):
    path.write_text(text)
    trace = open_trace(path, None, lambda done: None)
    samples = trace.samples([channel.key for channel in trace.channels[:2]])
    return [channel.name for channel in trace.channels], [sample[:2] for sample in samples]


def test_what_simulators_and_analysers_write(tmp_path):
    text = """META samplerate: 100
        $date today $end $comment $var is only a word here $end
        $timescale
            10ms
        $end
        $scope module top $end $scope module dut $end
        $var wire 1 # Channel 0 $end $var reg 2 $ state [1:0] $end
        $upscope $end $var real 64 b volts $end $upscope $end
        $enddefinitions $end
        $dumpvars x# bxx $ r1.5 b $end
        #0
        #1 H# b1 $
        #2 r2.5 b $comment #0 $end
        #3 0# #3 b10
        $
        #5
    """
    assert read(tmp_path / "t", text) == (
        ["top.dut.Channel 0", "top.dut.state", "top.volts"],
        [(0, (None, None)), (0.01, (1, 1)), (0.03, (0, 2)), (0.05, (0, 2))],
    )


@settings(derandomize=True, deadline=None, database=None, max_examples=40)
@given(st.lists(st.tuples(st.integers(1, 10**9), st.integers(0, 1), st.integers(0, 3)), max_size=9))
def test_it_reads_what_pyvcd_writes(tmp_path_factory, changes):
    text, now, expected = io.StringIO(), 0, [(0, (0, 0))]
    with VCDWriter(text, "1 ns") as writer:
        wires = [writer.register_var("top", f"w{n}", "wire", size=n, init=0) for n in (1, 2)]
        for delay, *levels in changes:
            now += delay
            for wire, level in zip(wires, levels, strict=True):
                writer.change(wire, now, level)
            expected += [(now / 1e9, tuple(levels))] * (tuple(levels) != expected[-1][1])
        writer.flush(now + 1)
    _, samples = read(tmp_path_factory.getbasetemp() / "written", text.getvalue())
    assert samples == [*expected, ((now + 1) / 1e9, expected[-1][1])]


VIVADO = "$version Vivado v2019.2 (64-bit) $end $timescale 1ps $end"
SIGROK = "$comment Acquisition with 10/16 channels at 2 MHz $end $timescale 1 ns $end"
OWN_TIMES = "the trace has times of its own, so --sample-rate gives only their resolution"


@pytest.mark.parametrize(
    ("header", "per_second", "warnings"),
    [
        (VIVADO, 1e6, []),
        ("$version Icarus Verilog $end $timescale 1 us $end", 1e6, []),
        ("$timescale 1000 ns $end", 1e6, []),
        (
            "$timescale 10 ps $end",
            1e6,
            [
                "--sample-rate makes each unit of time one sample, of 1e-06 s, "
                "though the timescale says 1e-11 s"
            ],
        ),
        (SIGROK, 1e9, [OWN_TIMES]),
        (
            "$comment mcrsim run, end = 2.0 s $end $comment $end $timescale 1ns $end",
            1e9,
            [OWN_TIMES],
        ),
    ],
)
def test_a_sample_rate_is_never_ignored_in_silence(tmp_path, header, per_second, warnings):
    text = as_dump({"dut": FAILOVER}, header=header, per_second=per_second)
    checked = check(tmp_path / "t", text, rate=1e6)
    assert (checked.findings.violation, checked.end, checked.warnings) == (None, 2, warnings)


def test_vivados_times_mean_nothing_without_the_sample_rate(tmp_path):
    text = as_dump({"dut": FAILOVER}, header=VIVADO, per_second=1e6)
    assert refusal(tmp_path / "t", text, partial=True) == (
        ": comes from Vivado's logic analyser, whose times count samples; "
        "give its clock with --sample-rate"
    )


@pytest.mark.parametrize(
    ("header", "rate", "period"),
    [(SIGROK, None, 5e-7), (SIGROK, 4, 0.25), ("$timescale 1 ns $end", None, 0)],
)
def test_the_sample_period(tmp_path, header, rate, period):
    (tmp_path / "t").write_text(f"{header} $enddefinitions $end\n")
    assert open_trace(tmp_path / "t", rate, lambda done: None).sample_period == period


@pytest.mark.parametrize(
    ("text", "told"),
    [
        (DUMP[: DUMP.index("$upscope")], ":17: is cut short: there is no $enddefinitions"),
        (DUMP[: DUMP.index("$end\n#1000")], ":35: is cut short: $dumpvars has no $end"),
        (
            DUMP.replace("#2000000\n", "$comment\n")[:900] + "\n",
            "is cut short: $comment has no $end",
        ),
        (DUMP.replace("1 ns", "1 day"), ":19: needs a timescale, as in $timescale 1 ns $end"),
        (DUMP.replace("#2000000\n", "#999\n"), ":39: the time goes back, from #1000000 to #999"),
        (DUMP.replace("#2000000\n", "#2e3\n"), ":39: '#2e3' is not a time"),
        (DUMP.replace("#2000000\n", "1~\n"), ":39: '1~' is the value of no declared signal"),
        (DUMP.replace("#2000000\n", "end\n"), ":39: 'end' is neither a time nor a value"),
        ("$var wire 1 $end\n", ":1: $var needs a type, a size, a code and a name"),
        ("$date $end #0\n", ":1: expected a declaration, not '#0'"),
        ("$scope module a $end\n" * 200, ":101: has more than 100,000 signals, or scopes 100 deep"),
    ],
    ids=range(11),
)
def test_refusals(tmp_path, text, told):
    assert refusal(tmp_path / "t", text).endswith(told)


def test_capitals_and_names_with_spaces(tmp_path):
    text = """$timescale 1 s $end $scope module my top $end $var reg 2 a A $end $var reg 2 b B $end
        $var real 1 c C $end $enddefinitions $end #0 B10 a bX1 b R1.5 c Sidle c #1 Xb #2
    """
    assert read(tmp_path / "t", text) == (
        ["my top.A", "my top.B", "my top.C"],
        [(0, (2, None)), (1, (2, None)), (2, (2, None))],
    )


def test_no_sample_comes_before_the_first_value(tmp_path):
    text = "$timescale 1 s $end $var reg 1 a A $end $enddefinitions $end #0 #1 1a #2\n"
    assert read(tmp_path / "t", text)[1] == [(1, (1,)), (2, (1,))]


def test_only_the_rises_of_a_clock_are_counted(tmp_path):
    (tmp_path / "t").write_text(
        "$timescale 1 s $end $var reg 1 a A $end $var reg 1 c clk $end $enddefinitions $end\n"
        "#0 0a 0c #1 1c #2 $dumpall 1c $end #3 0c #4 1c 1a #5\n"
    )
    trace = open_trace(tmp_path / "t", None, lambda done: None)
    assert [trace.clock_edges for _ in trace.samples(["a"], "c")] == [0, 2, 2]


@pytest.mark.parametrize(
    ("ending", "told"),
    [
        ("xdutTRAP", ":22: TRAP is unknown at 2 s"),
        ("b1", ":22: 'b1' is the value of no declared signal"),
        ("#" + "9" * 20 + " ?", ":22: '?' is neither a time nor a value"),
        ("#" + "9" * 21, f":22: '#{'9' * 21}' is not a time"),
    ],
)
def test_a_last_line_that_is_wrong(tmp_path, ending, told):
    text = as_dump({"dut": FAILOVER.replace("    2", "1.9")}) + "#2000000000\n"
    assert refusal(tmp_path / "t", text[:-1] + f"\n{ending}\n") == told


def test_long_declarations_are_cut_to_save_memory(tmp_path):
    text = f"""$timescale 1 s $end $var reg 1 a {"x" * 200}y $end $var reg 1 b {"z " * 98} $end
        $scope module {"s" * 200} $end $var reg 1 c t $end $enddefinitions $end
    """
    assert read(tmp_path / "t", text)[0] == ["x" * 200, " ".join("z" * 97), "s" * 198 + ".t"]


def test_as_many_signals_as_the_limit(tmp_path, monkeypatch):
    monkeypatch.setattr("mcrsim.verify.captures._vcd_reader.MOST_CHANNELS", 10)
    assert check(tmp_path / "t", as_dump({"dut": FAILOVER})).end == 2
