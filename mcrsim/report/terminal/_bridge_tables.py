"""The terminal's view of a real-time bridge session, while it runs and after it has ended."""

from collections.abc import Iterator

from rich.console import Group, RenderableType
from rich.text import Text

from mcrsim import __version__
from mcrsim.bridge import BridgeCounts, BridgeStatus, ConsoleCounts, LineCounts, ReplayVerdict
from mcrsim.report.terminal._tables import heading, table

_ERRORS = {
    "bad_fcs": "with a bad FCS",
    "too_short": "too short",
    "too_long": "too long",
    "aborted": "aborted",
    "unroutable": "for no line",
    "dropped_in": "dropped coming in",
    "dropped_out": "dropped going out",
}


def live_bridge_status(status: BridgeStatus) -> Group:
    state = {
        "Arbiter state": status.arbiter_state,
        "Active Supervisor": status.active_supervisor or "none",
        "Spare serves line": status.spare_serves_line,
    }
    frames = status.frames
    return Group(
        heading(f"{status.time_s:.1f} s, lag {status.counts.lag_s.last * 1000:.0f} ms"),
        Text(" ".join(f"{name}: {value}." for name, value in state.items() if value is not None)),
        Text(
            f"Frames: {frames.delivered} delivered, {frames.lost} lost, "
            f"{frames.corrupted} corrupted."
        ),
        *_ports(status.counts),
    )


def bridge_summary(counts: BridgeCounts, digest: str) -> Group:
    lag = counts.lag_s
    return Group(
        heading("Bridge"),
        *_ports(counts),
        Text(
            f"Lag behind the clock: {lag.mean * 1000:.1f} ms on average, "
            f"{lag.most * 1000:.0f} ms at most, {lag.last * 1000:.0f} ms at the end."
        ),
        Text(f"Trace digest: {digest}"),
    )


def replay_summary(verdict: ReplayVerdict, digest: str) -> Group:
    if verdict.differs_at_s is not None:
        text = (
            f"The replay parts from the recording between {verdict.checked_to_s:.3f} s and "
            f"{verdict.differs_at_s:.3f} s."
        )
        if verdict.recorded_by != __version__:
            text += f" It was recorded by another version of mcrsim, {verdict.recorded_by!r:.30}."
        finding = Text(text, "bold red")
    elif verdict.complete:
        finding = Text("The replay matches the recording.", "green")
    elif verdict.checked_to_s:
        text = f"It matches up to its last digest, at {verdict.checked_to_s:.3f} s."
        finding = Text(f"The recording was cut short. {text}", "yellow")
    else:
        text = "The recording was cut short before its first digest, so nothing was compared."
        finding = Text(text, "yellow")
    return Group(heading("Replay"), finding, Text(f"Trace digest: {digest}"))


def _ports(counts: BridgeCounts) -> Iterator[RenderableType]:
    rows = [
        _row(f"line {line.line}", line, "frame", line.frames_in, line.frames_out)
        for line in counts.lines
    ]
    if console := counts.console:
        rows.append(_row("console", console, "byte", console.bytes_in, console.bytes_out))
    if rows:
        yield table(["", "Port", ">In", ">Out", "Errors"], rows)


def _row(role: str, end: LineCounts | ConsoleCounts, unit: str, *flows: int) -> list[str | Text]:
    return [role, end.port, *(_counted(flow, unit) for flow in flows), _errors(end)]


def _counted(count: int, noun: str) -> str:
    return f"{count} {noun}" + "s" * (count != 1)


def _errors(end: LineCounts | ConsoleCounts) -> Text:
    found = [f"{count} {text}" for key, text in _ERRORS.items() if (count := vars(end).get(key))]
    if end.disconnections:
        found.append(_counted(end.disconnections, "disconnection"))
    if not end.connected:
        found.append("not connected")
    return Text(", ".join(found), "yellow") if found else Text("none")
