from support.machines import stuck
from support.waveforms import with_firmware

from mcrsim.debug._divergence import find_divergence
from mcrsim.report.plots._timing_diagram import draw_timing_diagram, save_timing_diagram


def divergence(folder):
    source = "MVI A,5AH | LDA 100H | HLT | ORG 24H | HLT | ORG 100H | DB 40H"
    fault = stuck("sv2.eprom", 1, address=0x100, extent="cell")
    return find_divergence(with_firmware(folder, source, 1e-4, fault))


def test_the_two_bytes_and_the_trap_are_drawn_where_they_belong(tmp_path):
    (axes,) = draw_timing_diagram(divergence(tmp_path)).axes
    rows = [(label.get_text(), label.get_position()[1]) for label in axes.get_yticklabels()]
    written = {text.get_position(): text.get_text() for text in axes.texts}
    assert [written[2, row] for name, row in rows if name == "DATA"] == ["40", "41"]
    assert "INTA" not in dict(rows)
    trap = dict(rows)["TRAP"]
    (line,) = (line for line in axes.lines if abs(line.get_ydata()[0] - trap) < 0.5)
    assert [time for time, height in line.get_xydata() if height < trap] == [2, 32]


def test_another_picture_is_not_overwritten(tmp_path):
    path = tmp_path / "divergence.png"
    path.write_bytes(b"earlier")
    first, again = (save_timing_diagram(divergence(tmp_path), path) for _ in range(2))
    assert first == again == tmp_path / "divergence-2.png"
    assert (path.read_bytes(), first.read_bytes()[:4]) == (b"earlier", b"\x89PNG")
