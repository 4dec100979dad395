"""The flags and the undocumented opcodes, against signed and unsigned arithmetic.

V is signed overflow and K is V xor the sign (Shirriff, "Silicon reverse engineering: The 8085's
undocumented flags"), which makes K the sign of the exact result. The opcodes are from Dehnhardt
and Sorensen, "Unspecified 8085 op codes enhance programming".
"""

import operator
import random
from itertools import product

import pytest
from support.cpu import AC, ALL_FLAGS, CY, STACK, CpuRig, K, P, S, V, Z

# Every ninth byte, and those beside a carry or a change of sign.
OPERANDS = sorted({*range(0, 256, 9), 0x01, 0x0F, 0x10, 0x7F, 0x80, 0x81, 0xFF})


def signed(value, bits=8):
    return value - (value >> (bits - 1) << bits)


def sign_zero_parity(byte):
    return S * (byte >= 0x80) | Z * (byte == 0) | P * (f"{byte:b}".count("1") % 2 == 0)


def overflow(exact, bits=8):
    return V * (not -(1 << (bits - 1)) <= exact < 1 << (bits - 1))


def arithmetic(left, sign, right, carry):
    """The byte and flags for left + sign * (right + carry)."""
    total = left + sign * (right + carry)
    exact = signed(left) + sign * (signed(right) + carry)
    nibble = left % 16 + sign * (right % 16 + carry)
    half_carry = nibble > 15 if sign > 0 else nibble >= 0  # in a subtraction, AC is "no borrow"
    flags = AC * half_carry | CY * (not 0 <= total <= 255) | overflow(exact) | K * (exact < 0)
    return total % 256, flags | sign_zero_parity(total % 256)


def trials(instruction, count=500):
    """Run from random states. Yields the rig, and the registers before, with `flags` apart."""
    rig, rng = CpuRig(instruction, shown=False), random.Random(instruction)
    for _ in range(count):
        rig.scramble_registers(rng)
        rig.set(pc=0)
        before, flags = rig.registers(), rig["flags"]
        rig.step()
        yield rig, before, flags


def assert_changes(rig, before, affected=0, flags=0, pc=1, **registers):
    """Only these registers changed, and only the `affected` flags, to `flags`."""
    expected = before | registers | {"pc": pc}
    expected["psw"] = expected["psw"] & ~affected | flags
    assert rig.registers() == expected


@pytest.mark.parametrize(
    ("mnemonic", "sign", "uses_carry"),
    [("ADD", 1, 0), ("ADC", 1, 1), ("SUB", -1, 0), ("SBB", -1, 1), ("CMP", -1, 0)],
)
def test_addition_and_subtraction(mnemonic, sign, uses_carry):
    rig = CpuRig(f"{mnemonic} B", shown=False)
    for a, b, carry in product(range(256), OPERANDS, (0, 1)):
        rig.execute(a=a, b=b, flags=ALL_FLAGS * carry)
        result, flags = arithmetic(a, sign, b, carry * uses_carry)
        assert (rig["a"], rig["flags"]) == (a if mnemonic == "CMP" else result, flags), (a, b)


def test_jk_after_cmp_is_a_signed_less_than():
    rig = CpuRig("CMP B | JK 1234H", shown=False)
    for a, b in product(OPERANDS, OPERANDS):
        rig.execute(a=a, b=b)
        rig.step()
        assert rig["pc"] == (0x1234 if signed(a) < signed(b) else 4)


@pytest.mark.parametrize(("mnemonic", "sign"), [("INR", 1), ("DCR", -1)])
def test_inr_and_dcr_set_every_flag_but_carry(mnemonic, sign):
    rig = CpuRig(f"{mnemonic} B")
    for b, carry in product(range(256), (0, 1)):
        rig.execute(b=b, flags=ALL_FLAGS * carry)
        result, flags = arithmetic(b, sign, 1, 0)
        assert (rig["b"], rig["flags"]) == (result, flags & ~CY | carry)


@pytest.mark.parametrize(
    ("mnemonic", "function", "half_carry"),
    [("ANA", operator.and_, AC), ("XRA", operator.xor, 0), ("ORA", operator.or_, 0)],
)
def test_logic_never_overflows_and_only_ana_sets_ac(mnemonic, function, half_carry):
    rig = CpuRig(f"{mnemonic} B", shown=False)
    for a, b, flags in product(OPERANDS, OPERANDS, (0, ALL_FLAGS)):
        rig.execute(a=a, b=b, flags=flags)
        result = function(a, b)
        assert rig["flags"] == sign_zero_parity(result) | half_carry | K * (result >= 0x80)


def test_sub_a_sets_z_p_and_ac():
    rig = CpuRig("SUB A", a=0x3E)
    rig.step()
    assert rig["psw"] == Z | P | AC


def test_daa_makes_addition_decimal():
    """Among them 81 + 81, whose correction depends on the carry alone."""
    rig = CpuRig("ADD B | DAA", shown=False)
    for a, b in product(range(100), repeat=2):
        rig.execute(a=int(str(a), 16), b=int(str(b), 16))
        rig.step()
        assert f"{rig['flags'] & CY}{rig['a']:02X}" == f"{a + b:03}"


@pytest.mark.parametrize("mnemonic", ["RLC", "RAL", "RRC", "RAR"])
def test_only_a_rotation_to_the_left_overflows(mnemonic):
    rig = CpuRig(mnemonic)
    for a, flags in product(range(256), (0, ALL_FLAGS)):
        rig.execute(a=a, flags=flags)
        assert rig["flags"] & V == (overflow(2 * signed(a)) if mnemonic in ("RLC", "RAL") else 0)


@pytest.mark.parametrize(("field", "pair"), [("B", "bc"), ("D", "de"), ("H", "hl"), ("SP", "sp")])
class TestPairs:
    @pytest.mark.parametrize(("mnemonic", "step"), [("INX", 1), ("DCX", -1)])
    def test_k_shows_that_a_count_wrapped(self, field, pair, mnemonic, step):
        for rig, before, _ in trials(f"{mnemonic} {field}", 200):
            wrapped, word = divmod(before[pair] + step, 0x10000)
            assert_changes(rig, before, K, K * bool(wrapped), **{pair: word})

    def test_dad_overflows_in_16_bits(self, field, pair):
        for rig, before, _ in trials(f"DAD {field}", 200):
            exact = signed(before["hl"], 16) + signed(before[pair], 16)
            assert rig["flags"] & V == overflow(exact, 16)


@pytest.mark.parametrize(
    "instruction", ["NOP", "MOV A,B", "MVI A,80H", "CMA", "STC", "CMC", "XCHG", "IN 1", "RIM"]
)
def test_other_instructions_keep_v_and_k(instruction):
    for rig, _, flags in trials(instruction, 50):
        assert rig["flags"] & (V | K) == flags & (V | K)


def test_the_stack_carries_v_and_k_but_bit_3_is_always_0():
    rig = CpuRig("PUSH B | POP PSW | PUSH PSW | POP D")
    for flags in range(256):
        rig.execute(bc=0x5A00 | flags)
        rig.step(3)
        assert rig["de"] == 0x5A00 | flags & ALL_FLAGS


def test_dsub():
    """P and AC are left out: no source says which byte they describe."""
    for rig, before, _ in trials("DSUB", 2000):
        hl, bc = before["hl"], before["bc"]
        result, exact = (hl - bc) % 0x10000, signed(hl, 16) - signed(bc, 16)
        flags = S * (result >> 15) | Z * (hl == bc) | CY * (hl < bc) | rig["flags"] & (P | AC)
        flags |= overflow(exact, 16) | K * (exact < 0)
        assert_changes(rig, before, ALL_FLAGS, flags, hl=result)


def test_arhl():
    """Dehnhardt and Sorensen have it change CY alone."""
    for rig, before, _ in trials("ARHL"):
        half, remainder = divmod(signed(before["hl"], 16), 2)
        assert_changes(rig, before, CY, remainder, hl=half % 0x10000)


def test_rdel():
    for rig, before, flags in trials("RDEL"):
        carry, de = divmod(2 * before["de"] + (flags & CY), 0x10000)
        v = overflow(2 * signed(before["de"], 16), 16)
        assert_changes(rig, before, CY | V, carry | v, de=de)


@pytest.mark.parametrize("offset", [0, 1, 0x7F, 0x80, 0xFF])
@pytest.mark.parametrize(("mnemonic", "base"), [("LDHI", "hl"), ("LDSI", "sp")])
def test_ldhi_and_ldsi_add_an_unsigned_byte(mnemonic, base, offset):
    for rig, before, _ in trials(f"{mnemonic} {offset}", 100):
        assert_changes(rig, before, pc=2, de=(before[base] + offset) % 0x10000)


@pytest.mark.parametrize("de", [0x1234, 0x12FF, 0xFFFF])
def test_shlx_and_lhlx(de):
    rig = CpuRig("NOP | SHLX | LXI H,0 | LHLX", pc=1, de=de, hl=0xBEEF, flags=ALL_FLAGS)
    before = rig.registers()
    rig.step(3)
    assert rig.word(de) == 0xBEEF
    assert_changes(rig, before, pc=6)


@pytest.mark.parametrize(("mnemonic", "jumps_on"), [("JNK", 0), ("JK", K)])
def test_jnk_and_jk(mnemonic, jumps_on):
    for rig, before, flags in trials(f"{mnemonic} 1234H", 100):
        assert_changes(rig, before, pc=0x1234 if flags & K == jumps_on else 3)


def test_rstv_restarts_at_40h_on_overflow():
    rig = CpuRig("RSTV")
    for flags in range(256):
        rig.set(pc=0, sp=STACK, flags=flags)
        before = rig.registers()
        rig.step()
        if flags & V:
            assert_changes(rig, before, pc=0x40, sp=STACK - 2)
            assert rig.word(STACK - 2) == 1
        else:
            assert_changes(rig, before)
