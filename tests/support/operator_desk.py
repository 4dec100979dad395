"""An operator at the console of a simulated machine."""

from mcrsim.machine._console import CHARACTER_TICKS, Console
from support.machines import build

PROMPT = "mcr> "


class Operator:
    def __init__(self, *script, **keys):
        self.machine = build(*script, **{"ports": 2, "load": 0.1} | keys)
        self.simulation = self.machine._simulation
        self.console = Console(self.simulation.mcr)
        self.machine.run_until(0.1)

    def type(self, keys):
        """As fast as the wire goes."""
        for key in keys.encode("latin-1"):
            assert self.console.type(key, self.simulation.now)
            self.simulation.run_until(self.simulation.now + CHARACTER_TICKS)

    def wait(self, seconds):
        """What has been printed by then, with plain newlines."""
        self.machine.run_until(self.machine.time_s + seconds)
        return self.console.take_output(self.simulation.now).decode().replace("\r", "")

    def screen(self, keys, prompts=1):
        self.type(keys)
        shown, deadline = "", self.machine.time_s + 5
        while shown.count(PROMPT) < prompts:
            assert self.machine.time_s < deadline, shown
            shown += self.wait(0.01)
        return shown

    def wake(self):
        self.screen("\0")
        return self

    def ask(self, command):
        echo, _, reply = self.screen(f"{command}\r").partition("\n")
        assert echo == command
        return reply.removesuffix(PROMPT).rstrip("\n")

    def counters(self):
        rows = (row.rsplit(maxsplit=1) for row in self.ask("counters").splitlines())
        return {name: int(count) for name, count in rows}
