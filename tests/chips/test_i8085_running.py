"""Deadlines, snapshots and stuck register bits."""

import pickle
import random

import pytest
from support.cpu import CY, FETCH, IN, INTA, OUT, READ, WRITE, CpuRig

from mcrsim.chips._i8085 import REGISTER_NAMES

SP, PC = 8, 9
# Extra EI, RIM, SIM, IN and OUT reach the state that lies outside the registers.
OPCODES = [*range(256), *[0xFB, 0x20, 0x30, 0xDB, 0xD3] * 6]


def disturb(rig, rng):
    """Move the pins. The jump gets it out of the short loops that random code falls into."""
    cpu = rig.cpu
    cpu.pc = rng.randrange(0x10000)
    cpu.sid = rng.random() < 0.5
    cpu.set_trap(rng.random() < 0.2)
    cpu.set_rst75(rng.random() < 0.3)
    cpu.set_level_interrupts(*(rng.random() < 0.4 for _ in range(3)))
    cpu.set_hold(cpu.time + rng.randrange(300))
    rig.dma_cycles = rng.randrange(3)
    rig.inta_bytes = [rng.choice((0xCD, rng.randrange(256))), *rng.randbytes(2)]
    if rng.random() < 0.1:
        cpu.stick_bits(2, *rng.choice([(0, 0), (0x10, 0x01)]))
    if rng.random() < 0.05:
        cpu.reset()


def random_run(seed, *, slice_states=None, snapshots=False, shown=False):
    """Run random code through 200 disturbances. The rig, and its state before each."""
    rng = random.Random(seed)
    rig = CpuRig(shown=shown)
    rig.memory.fit_ram(0, bytes(rng.choices(OPCODES, k=0x10000)))
    states = []
    for end in range(200, 40_001, 200):
        if slice_states:
            for deadline in range(rig.cpu.time, end, slice_states):
                rig.cpu.run(deadline)
                if snapshots:
                    rig.cycles.clear()  # only to keep the pickle small
                    rig = pickle.loads(pickle.dumps(rig))
        rig.cpu.run(end)
        rig.cpu.time = max(rig.cpu.time, end)  # asleep, it leaves the clock to the board
        states.append((rig.state(), rig.holds[-1:], rig.sod_changes[-1:]))
        disturb(rig, rng)
    return rig, states


@pytest.mark.parametrize("seed", range(5))
@pytest.mark.parametrize("slice_states", [1, 7, 50])
def test_slices_equal_one_run(seed, slice_states):
    assert random_run(seed, slice_states=slice_states)[1] == random_run(seed)[1]


@pytest.mark.parametrize("seed", range(2))
def test_snapshots_change_nothing(seed):
    assert random_run(seed, slice_states=13, snapshots=True)[1] == random_run(seed)[1]


@pytest.mark.parametrize("seed", range(5))
def test_showing_memory_cycles_changes_nothing(seed):
    rig, states = random_run(seed, shown=True)
    assert {cycle.kind for cycle in rig.cycles} == {FETCH, READ, WRITE, IN, OUT, INTA}
    assert states == random_run(seed)[1]


def test_a_snapshot_has_its_own_memory():
    original = CpuRig("MVI M,55H", hl=0x4000, shown=False)
    copy = pickle.loads(pickle.dumps(original))
    copy.step()
    assert (copy.memory.read(0x4000), original.memory.read(0x4000)) == (0x55, 0)


@pytest.mark.parametrize(("deadline", "end"), [(0, 0), (1, 10), (10, 10), (11, 14), (15, 18)])
def test_it_finishes_each_instruction_that_starts_before_the_deadline(deadline, end):
    cpu = CpuRig("LXI B,0").cpu
    cpu.run(deadline)
    assert cpu.time == end


def test_the_board_can_bring_the_deadline_forward():
    class Stopper(CpuRig):
        def transfer(self, kind, address, data, now):
            self.cpu.deadline = now
            return data

    cpu = Stopper("NOP | OUT 1", shown=False).cpu
    cpu.run(1000)
    assert (cpu.time, cpu.pc) == (14, 3)


@pytest.mark.parametrize("register", "abcdehl")
def test_stuck_bits_outlast_a_load_and_a_reset_until_mended(register):
    rig = CpuRig(f"MVI {register},0F0H | MOV M,{register}", hl=0x4040)

    def stored():
        rig.cpu.reset()
        rig.step(2)
        return rig.cycles[-1].data

    rig.cpu.stick_bits(REGISTER_NAMES.index(register), 0x80, 0x01)
    assert [stored(), stored()] == [0x71, 0x71]
    rig.cpu.stick_bits(REGISTER_NAMES.index(register), 0, 0)
    assert stored() == 0xF0


def test_mending_one_register_leaves_another_stuck():
    rig = CpuRig("LXI B,0 | PUSH B")
    rig.cpu.stick_bits(0, 0, 0x01)
    rig.cpu.stick_bits(1, 0, 0x02)
    rig.cpu.stick_bits(0, 0, 0)
    rig.step(2)
    assert rig.word(rig["sp"]) == 0x0002


def test_a_stuck_flag_steers_a_jump():
    rig = CpuRig("ORA A | JC 1234H")
    rig.cpu.stick_bits(REGISTER_NAMES.index("flags"), 0, CY)
    rig.step(2)
    assert rig["pc"] == 0x1234


def test_stuck_bits_of_sp_move_the_stack():
    rig = CpuRig("LXI SP,9000H | PUSH B")
    rig.cpu.stick_bits(SP, 0x8000, 0x0010)
    rig.step(2)
    assert [cycle.address for cycle in rig.cycles[-2:]] == [0x100F, 0x100E]


def test_stuck_bits_of_pc_move_the_fetches():
    rig = CpuRig()
    rig.cpu.stick_bits(PC, 0x0002, 0x4000)
    rig.step(4)
    assert [cycle.address for cycle in rig.cycles] == [0x4000, 0x4001, 0x4000, 0x4001]
