"""Judges a capture of a real or simulated arbiter's pins against its rule."""
# mypy: implicit-reexport

from typing import TYPE_CHECKING

from mcrsim._faces import on_first_use

if TYPE_CHECKING:
    from mcrsim.verify.captures._channels import parse_probes, parse_signal, parse_signals
    from mcrsim.verify.captures._check import Checked, check_trace
    from mcrsim.verify.captures._file import parse_rate
    from mcrsim.verify.captures._scopes import dotted, scope_of
    from mcrsim.verify.captures._violation import Timing
else:
    __getattr__ = on_first_use(__name__)
