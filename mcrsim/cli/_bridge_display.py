"""Shows a bridge's notices and live status on standard error.

A separate thread writes them, because output to a terminal can block, as after Ctrl-S, and the
machine must keep up with real time.
"""

import sys
import threading
from collections import deque
from contextlib import suppress
from typing import Self

from rich.console import Console
from rich.live import Live
from rich.text import Text

from mcrsim.bridge import BridgeStatus
from mcrsim.cli._common import printable
from mcrsim.report.terminal import live_bridge_status

_REFRESH = 0.25  # seconds
_MOST_NOTICES = 1000


class Display:
    def __init__(self) -> None:
        self.is_live = sys.stderr.isatty()
        self._console = Console(stderr=True)
        self._notices: deque[str] = deque(maxlen=_MOST_NOTICES)
        self._status: BridgeStatus | None = None
        self._events_shown = 0
        self._ending = False
        self._news = threading.Event()
        self._thread = threading.Thread(target=self._show, daemon=True)

    def tell(self, notice: str) -> None:
        self._notices.append(printable(notice))
        self._news.set()

    def watch(self, status: BridgeStatus) -> None:
        for event in status.timeline[self._events_shown :]:
            self.tell(f"{event.time_s:.3f} s: {event.text}")
        self._status, self._events_shown = status, len(status.timeline)

    def __enter__(self) -> Self:
        self._thread.start()
        return self

    def __exit__(self, *_: object) -> None:
        self._ending = True
        self._news.set()
        self._thread.join()

    def _show(self) -> None:
        live = Live(console=self._console, auto_refresh=False, transient=True)
        with suppress(OSError):  # a closed standard error is no reason to end the session
            try:
                while self._notices or not self._ending:
                    self._news.wait(_REFRESH)
                    self._news.clear()
                    while self._notices:
                        self._console.print(Text(self._notices.popleft()), soft_wrap=True)
                    if self._status:
                        live.start()
                        live.update(live_bridge_status(self._status), refresh=True)
            finally:
                live.stop()
