"""The machine in real time, with its lines and console on serial ports."""
# mypy: implicit-reexport

from typing import TYPE_CHECKING

from mcrsim._faces import on_first_use

if TYPE_CHECKING:
    from mcrsim.bridge._counts import (
        BridgeCounts,
        BridgeStatus,
        ConsoleCounts,
        LineCounts,
        ReplayVerdict,
    )
    from mcrsim.bridge._ports import PortError, SerialPort, SerialSettings, makes_port, open_port
    from mcrsim.bridge._session import BridgeSession, BridgeWiring
    from mcrsim.bridge._session_recording import replay_session
else:
    __getattr__ = on_first_use(__name__)
