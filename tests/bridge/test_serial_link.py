import os
import threading
import time

import pytest
from support.serial_peer import TIMEOUT, Peer, eventually

from mcrsim.bridge import _serial_link
from mcrsim.bridge._ports import SerialSettings, open_port
from mcrsim.bridge._serial_link import MOST_UNSENT, SerialLink


@pytest.fixture
def connect(monkeypatch):
    monkeypatch.setattr(_serial_link, "_RETRY_INTERVAL", 0.01)
    monkeypatch.setattr(_serial_link, "_POLL_TIMEOUT", 0.01)
    monkeypatch.setattr(_serial_link, "_STABLE_AFTER", 1000)
    links = []

    def connect(url):
        notices = []
        links.append(SerialLink(str(url), SerialSettings(), notices.append))
        return links[-1], notices

    yield connect
    for link in links:
        link.close(time.monotonic() + TIMEOUT)


def plug_in(path):
    device = open_port("pty", SerialSettings())
    path.unlink(missing_ok=True)
    path.symlink_to(device.name)
    return device


def unplug(path, device):
    path.unlink()  # first, as another program may be given the same pty
    device.close()


def test_a_peer_that_never_reads_loses_the_oldest_messages_whole(connect):
    link, notices = connect("pty")
    for number in range(2000):
        link.send(b"%099d\n" % number)
    assert link._unsent <= MOST_UNSENT
    assert notices == [f"{link.name} is not taking its output; the oldest is dropped"]
    peer, heard = Peer(os.open(link.name, os.O_RDWR | os.O_NOCTTY)), []
    while 1999 not in heard:
        message = peer.read_until(b"\n")
        assert len(message) == 99
        heard.append(int(message))
    os.close(peer.descriptor)
    assert heard == sorted(heard)
    eventually(lambda: link.sent == len(heard) == 2000 - link.dropped)


def test_unplugging_is_told_once_and_the_port_is_taken_up_again(connect, tmp_path):
    path = tmp_path / "ttyUSB0"
    device = plug_in(path)
    link, notices = connect(path)
    unplug(path, device)
    eventually(lambda: link.receive() is None)
    link.send(b"to nobody")
    eventually(lambda: link.dropped == 1)
    time.sleep(0.1)  # several attempts
    assert not link.connected
    with plug_in(path) as device:
        eventually(lambda: len(notices) == 2)
        link.send(b"out")
        device.write(b"in")
        assert (device.read(TIMEOUT), eventually(link.receive)) == (b"out", b"in")
        assert notices == [f"{path} is lost; trying again every 0.01 s", f"{path} is back"]
        assert link.disconnections == 1
        path.unlink()


def test_a_port_that_flaps_is_soon_only_counted(connect, tmp_path):
    path = tmp_path / "ttyUSB0"
    device = plug_in(path)
    link, notices = connect(path)
    for _ in range(6):
        unplug(path, device)
        eventually(lambda: link.receive() is None)
        device = plug_in(path)
        eventually(lambda: link.connected)
    assert link.disconnections == 6
    assert notices[4:] == [f"{path} keeps coming and going; that is now only counted"]
    unplug(path, device)


def test_a_write_that_never_returns_holds_up_neither_sending_nor_closing(connect):
    link, _ = connect("loop://")
    stuck, released = threading.Event(), threading.Event()
    link._port.write = lambda *_: stuck.set() or released.wait()
    link.send(b"x")
    assert stuck.wait(TIMEOUT)
    link.send(b"y")
    link.close(time.monotonic() + 0.01)
    assert (link.sent, link.dropped) == (0, 2)
    released.set()
