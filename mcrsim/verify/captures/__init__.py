"""Judges a capture of a real or simulated arbiter's pins against its rule."""
# mypy: implicit-reexport

from typing import TYPE_CHECKING

from mcrsim._faces import on_first_use

if TYPE_CHECKING:
    from mcrsim.verify.captures._channels import (
        parse_probes,
        parse_signal,
        parse_signals,
        scope_of,
        with_dotted_scopes,
    )
    from mcrsim.verify.captures._check import CheckedTrace, check_trace
    from mcrsim.verify.captures._trace_file import parse_sample_rate
    from mcrsim.verify.captures._violations import TimingLimits
else:
    __getattr__ = on_first_use(__name__)
