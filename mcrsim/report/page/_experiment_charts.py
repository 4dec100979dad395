"""The charts that need every experiment of a campaign: the map of memory, and the latencies."""

import math
from collections import Counter, defaultdict
from collections.abc import Collection, Iterable

from mcrsim.boards import EPROM, RAM
from mcrsim.campaign import role_of
from mcrsim.campaign.experiment import Record
from mcrsim.report._words import duration
from mcrsim.report.page._charts import Box, Chart, Label, round_steps, stacked
from mcrsim.scenario import Outcome

_MEMORIES = {"eprom": EPROM, "ram": RAM}
_COLUMNS, _STRIP, _STRIP_PITCH = 64, 36, 92
_BINS_IN_A_DECADE, _TALLEST = 3, 160
_SOONEST_S = 1e-7  # under one T-state

_Counts = defaultdict[int, Counter[Outcome]]


def experiment_charts(records: Iterable[Record], zoom: bool) -> dict[str, Chart]:
    """By name, without any that would be empty. `zoom` narrows the map to what was tried."""
    cells: defaultdict[tuple[str, str], _Counts] = defaultdict(lambda: defaultdict(Counter))
    latencies: _Counts = defaultdict(Counter)
    for record in records:
        if (seen := record.observation) is None:
            continue
        if seen.detected_after_s is not None:
            decades = math.log10(max(seen.detected_after_s, _SOONEST_S))
            latencies[math.floor(_BINS_IN_A_DECADE * decades)][seen.outcome] += 1
        fault, *others = record.experiment.faults
        board, _, part = fault.site.partition(".")
        # Only then can the outcome be laid at one address.
        alone = not others and fault.extent != "chip"
        if alone and part in _MEMORIES and fault.address is not None:
            cells[role_of(board), part][fault.address][seen.outcome] += 1
    charts = {"memory": _memory_map(cells, zoom)} if cells else {}
    return charts | ({"latency": _histogram(latencies)} if latencies else {})


def _memory_map(cells: dict[tuple[str, str], _Counts], zoom: bool) -> Chart:
    chart = Chart("Outcomes over memory", _STRIP_PITCH * len(cells) - 8)
    for row, ((role, part), by_address) in enumerate(sorted(cells.items())):
        span = _span(_MEMORIES[part], by_address) if zoom else _MEMORIES[part]
        size, top = len(span) // _COLUMNS, _STRIP_PITCH * row + 22
        name = f"{role.title()} {part.upper()}, {size} byte{'s' * (size > 1)} a column"
        chart.labels.append(Label(0, top - 8, name, "start"))
        chart.boxes.append(Box(0, top, 100, _STRIP, "untried"))
        columns: _Counts = defaultdict(Counter)
        for address, counts in by_address.items():
            columns[(address - span.start) // size].update(counts)
        for column, counts in sorted(columns.items()):
            first, total, x = span[column * size], counts.total(), 100 * column / _COLUMNS
            for outcome, before, count in stacked(counts):
                tip = f"{first:04X}H to {first + size - 1:04X}H: {count:,} of {total:,} {outcome}"
                y, height = top + _STRIP * (1 - (before + count) / total), _STRIP * count / total
                chart.boxes.append(Box(x, y, 90 / _COLUMNS, height, outcome, tip))
        marks = {0: span[0], 50: span[len(span) // 2], 100: span[-1]}
        for (x, address), anchor in zip(marks.items(), ("start", "middle", "end"), strict=True):
            chart.rules.append((x, top, x, top + _STRIP + 4))
            chart.labels.append(Label(x, top + _STRIP + 17, f"{address:04X}H", anchor))
    return chart


def _span(memory: range, addresses: Collection[int]) -> range:
    """The smallest aligned block that has them all, so that a narrow sweep fills the map."""
    first, last = min(addresses), max(addresses)
    size = max(_COLUMNS, 1 << (first ^ last).bit_length())
    start = first - first % size
    return range(start, start + size) if size < len(memory) else memory


def _histogram(bins: _Counts) -> Chart:
    chart = Chart("Detection latency")
    decades = range(min(bins) // _BINS_IN_A_DECADE, max(bins) // _BINS_IN_A_DECADE + 2)
    first, width = decades[0] * _BINS_IN_A_DECADE, 100 / _BINS_IN_A_DECADE / (len(decades) - 1)
    most, base = max(counts.total() for counts in bins.values()), _TALLEST + 26
    chart.labels.append(Label(0, 12, "experiments", "start"))
    for count in round_steps(most, whole=True):
        y = base - _TALLEST * count / most
        chart.rules.append((0, y, 100, y))
        chart.labels.append(Label(0, y + 4, f"{count:,.0f}", "left"))
    for number, counts in sorted(bins.items()):
        ends = " to ".join(duration(10 ** (n / _BINS_IN_A_DECADE)) for n in (number, number + 1))
        for outcome, before, count in stacked(counts):
            x, y = (number - first + 0.05) * width, base - _TALLEST * (before + count) / most
            tip = f"{ends}: {count:,} {outcome}"
            chart.boxes.append(Box(x, y, 0.9 * width, _TALLEST * count / most, outcome, tip))
    ticks = {
        100 * place / (len(decades) - 1): duration(10.0**decade)
        for place, decade in enumerate(decades)
        if len(decades) <= 5 or decade % 2 == 0
    }
    chart.add_axis(base, ticks, "time from the fault (log scale)")
    return chart
