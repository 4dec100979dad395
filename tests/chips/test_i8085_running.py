"""Deadlines, snapshots and stuck register bits."""

import pickle
import random

import pytest
from support.cpu import CY, FETCH, IN, INTA, OUT, READ, WRITE, Bench

from mcrsim.chips._i8085 import REGISTER_NAMES

SP, PC = 8, 9
# Extra EI, RIM, SIM, IN and OUT reach the state that lies outside the registers.
OPCODES = [*range(256), *[0xFB, 0x20, 0x30, 0xDB, 0xD3] * 6]


def disturb(bench, rng):
    """Move the pins. The jump gets it out of the short loops that random code falls into."""
    cpu = bench.cpu
    cpu.pc = rng.randrange(0x10000)
    cpu.sid = rng.random() < 0.5
    cpu.set_trap(rng.random() < 0.2)
    cpu.set_rst75(rng.random() < 0.3)
    cpu.set_level_interrupts(*(rng.random() < 0.4 for _ in range(3)))
    cpu.set_hold(cpu.time + rng.randrange(300))
    bench.dma_cycles = rng.randrange(3)
    bench.inta_bytes = [rng.choice((0xCD, rng.randrange(256))), *rng.randbytes(2)]
    if rng.random() < 0.1:
        cpu.stick_bits(2, *rng.choice([(0, 0), (0x10, 0x01)]))
    if rng.random() < 0.05:
        cpu.reset()


def random_run(seed, *, slice_states=None, snapshots=False, shown=False):
    """Run random code through 200 disturbances. The bench, and its state before each."""
    rng = random.Random(seed)
    bench = Bench(shown=shown)
    bench.memory.fit_ram(0, bytes(rng.choices(OPCODES, k=0x10000)))
    states = []
    for end in range(200, 40_001, 200):
        if slice_states:
            for deadline in range(bench.cpu.time, end, slice_states):
                bench.cpu.run(deadline)
                if snapshots:
                    bench.cycles.clear()  # only to keep the pickle small
                    bench = pickle.loads(pickle.dumps(bench))
        bench.cpu.run(end)
        bench.cpu.time = max(bench.cpu.time, end)  # asleep, it leaves the clock to the board
        states.append((bench.state(), bench.holds[-1:], bench.sod_changes[-1:]))
        disturb(bench, rng)
    return bench, states


@pytest.mark.parametrize("seed", range(5))
@pytest.mark.parametrize("slice_states", [1, 7, 50])
def test_slices_equal_one_run(seed, slice_states):
    assert random_run(seed, slice_states=slice_states)[1] == random_run(seed)[1]


@pytest.mark.parametrize("seed", range(2))
def test_snapshots_change_nothing(seed):
    assert random_run(seed, slice_states=13, snapshots=True)[1] == random_run(seed)[1]


@pytest.mark.parametrize("seed", range(5))
def test_showing_memory_cycles_changes_nothing(seed):
    bench, states = random_run(seed, shown=True)
    assert {cycle.kind for cycle in bench.cycles} == {FETCH, READ, WRITE, IN, OUT, INTA}
    assert states == random_run(seed)[1]


def test_a_snapshot_has_its_own_memory():
    original = Bench("MVI M,55H", hl=0x4000, shown=False)
    copy = pickle.loads(pickle.dumps(original))
    copy.step()
    assert (copy.memory.read(0x4000), original.memory.read(0x4000)) == (0x55, 0)


@pytest.mark.parametrize(("deadline", "end"), [(0, 0), (1, 10), (10, 10), (11, 14), (15, 18)])
def test_it_finishes_each_instruction_that_starts_before_the_deadline(deadline, end):
    cpu = Bench("LXI B,0").cpu
    cpu.run(deadline)
    assert cpu.time == end


def test_the_board_can_bring_the_deadline_forward():
    class Stopper(Bench):
        def transfer(self, kind, address, data, now):
            self.cpu.deadline = now
            return data

    cpu = Stopper("NOP | OUT 1", shown=False).cpu
    cpu.run(1000)
    assert (cpu.time, cpu.pc) == (14, 3)


@pytest.mark.parametrize("register", "abcdehl")
def test_stuck_bits_outlast_a_load_and_a_reset_until_mended(register):
    bench = Bench(f"MVI {register},0F0H | MOV M,{register}", hl=0x4040)

    def stored():
        bench.cpu.reset()
        bench.step(2)
        return bench.cycles[-1].data

    bench.cpu.stick_bits(REGISTER_NAMES.index(register), 0x80, 0x01)
    assert [stored(), stored()] == [0x71, 0x71]
    bench.cpu.stick_bits(REGISTER_NAMES.index(register), 0, 0)
    assert stored() == 0xF0


def test_mending_one_register_leaves_another_stuck():
    bench = Bench("LXI B,0 | PUSH B")
    bench.cpu.stick_bits(0, 0, 0x01)
    bench.cpu.stick_bits(1, 0, 0x02)
    bench.cpu.stick_bits(0, 0, 0)
    bench.step(2)
    assert bench.word(bench["sp"]) == 0x0002


def test_a_stuck_flag_steers_a_jump():
    bench = Bench("ORA A | JC 1234H")
    bench.cpu.stick_bits(REGISTER_NAMES.index("flags"), 0, CY)
    bench.step(2)
    assert bench["pc"] == 0x1234


def test_stuck_bits_of_sp_move_the_stack():
    bench = Bench("LXI SP,9000H | PUSH B")
    bench.cpu.stick_bits(SP, 0x8000, 0x0010)
    bench.step(2)
    assert [cycle.address for cycle in bench.cycles[-2:]] == [0x100F, 0x100E]


def test_stuck_bits_of_pc_move_the_fetches():
    bench = Bench()
    bench.cpu.stick_bits(PC, 0x0002, 0x4000)
    bench.step(4)
    assert [cycle.address for cycle in bench.cycles] == [0x4000, 0x4001, 0x4000, 0x4001]
