"""Random faults by the hundred, and their outcomes."""
# mypy: implicit-reexport

from typing import TYPE_CHECKING

from mcrsim._faces import on_first_use

if TYPE_CHECKING:
    from mcrsim.campaign._campaign import EXPERIMENTS, FMEA, STORE, Campaign
    from mcrsim.campaign._replay import Replay, replay
    from mcrsim.campaign._result import CampaignResult, Estimate, FailureMode, Measures
    from mcrsim.campaign._summary import Summary, role_of
else:
    __getattr__ = on_first_use(__name__)
