"""An External Port: the processor board, with an HDLC line and DMA to the MCRBUS.

I/O 18H  second 8253            8259 IR0  RxINT             8257 channel 0  from the line
    20H  second 8251                 IR1  TxINT                          1  to the line
    28H  8273                        IR2  command                        2  to the MCRBUS
    30H  8257                        IR3  frame taken
    40H  mailbox                     IR4  frame stored      SOD high keeps HOLD off the CPU
    48H  receive address counter
"""

from mcrsim.boards._backplane import Backplane
from mcrsim.boards._processor import Board, new_timer
from mcrsim.chips import MEMORY_READ, MEMORY_WRITE, NEVER
from mcrsim.chips._i8251 import I8251
from mcrsim.chips._i8257 import I8257
from mcrsim.chips._i8273 import I8273
from mcrsim.chips._wires import Wires
from mcrsim.kernel import MCRBUS, PORTS, TICKS_PER_SECOND
from mcrsim.kernel._event_queue import EventQueue

_NEVER = NEVER
_READ, _WRITE = MEMORY_READ, MEMORY_WRITE
_MCRBUS, _PORTS = MCRBUS, PORTS
_LINE_IN, _LINE_OUT, _BUS_OUT = 0, 1, 2


class PortBoard(Board):
    def __init__(
        self, slot: int, queue: EventQueue, rom: bytes, backplane: Backplane, bit_rate: int
    ) -> None:
        super().__init__(slot + 1, queue, rom)
        self.slot = slot
        self.backplane = backplane
        self.bit_rate = bit_rate
        self.next_address = 0
        self.address_counter = Wires()  # its outputs
        self.dma_requests = Wires()
        self.hold_wanted = False  # HOLD from the MCRBUS; `held` is the HLDA that answers it
        self.sending = False  # DRQ2
        self.destination: PortBoard | None = None

    def fit_new_chips(self, ram: bytes) -> None:
        super().fit_new_chips(ram)
        self.second_timer = new_timer()
        self.second_usart = I8251()
        self.dma = I8257()
        self.hdlc = I8273(TICKS_PER_SECOND, self.bit_rate)

    def reset(self, now: int) -> None:
        super().reset(now)
        self.second_usart.reset()
        self.dma.reset()
        self.hdlc.advance(now)
        self.hdlc.reset()
        self.held = self.sending = False
        self.backplane.reset_mailbox(self.slot, now)

    def tidy(self, now: int) -> None:
        super().tidy(now)
        self.hdlc.tidy(now)

    def set_hold(self, level: bool, now: int) -> None:
        self.hold_wanted = level
        if self.held and not level:
            self.held = False
            self.backplane.finish_storing(self.slot, now)
        self.poke(now)

    def hold(self, now: int) -> int:
        self._steal_cycle(now)
        self._refresh(now)
        self.cpu.deadline = 0
        return self.cpu.time

    def serial_output(self, level: bool, now: int) -> None:
        # Most of the RAM test's locks delay nothing, and need not end its burst.
        if self.hold_wanted or self._dma_requests():
            self._refresh(now)
            self.cpu.deadline = 0

    def _input_output(self, writing: bool, port: int, data: int, now: int) -> int:
        if port < 0x18 or port >= 0x50:
            return Board._input_output(self, writing, port, data, now)
        if port < 0x20:
            return self._access_timer(
                self.second_timer, self.second_usart, writing, port, data, now
            )
        if port < 0x28:
            return self._access(self.second_usart, 2, writing, port, data, now)
        if port < 0x30:
            return self._access(self.hdlc, 4, writing, port, data, now)
        if port < 0x40:
            return self._access(self.dma, 16, writing, port, data, now)
        if port < 0x48:
            if not writing:
                return self.backplane.port_read(self.slot, port & 3)
            self.backplane.port_write(self.slot, port & 3, data, now)
            return data
        shift = 8 * (port & 1)
        if writing:
            self.next_address = (self.next_address & (0xFF00 >> shift)) | (data << shift)
        return (self.address_counter.carry(self.next_address) >> shift) & 0xFF

    def _serve(self, now: int) -> None:
        if self._should_acknowledge():
            self.held = True
            self.queue.wake(_MCRBUS, self.cpu.time)
        self._steal_cycle(now)
        Board._serve(self, now)

    def _refresh(self, now: int) -> None:
        self.hdlc.advance(now)
        if self.hdlc.frame_sent:
            self.queue.wake(_PORTS + self.slot, now)
        requests = self.backplane.port_requests[self.slot] << 2
        if not self.hdlc.dead:
            requests |= self.hdlc.rx_int | (self.hdlc.tx_int << 1)
        self._interrupt(requests)
        event_at = self.hdlc.next_event()
        if self._dma_channel() >= 0 or self._should_acknowledge():
            event_at = min(event_at, self.cpu.time)
        self.queue.event_at[self.number] = event_at
        self.cpu.set_hold(event_at)

    def _can_yield_bus(self) -> bool:
        return not (self.cpu.sod or self.cpu_dead)

    def _should_acknowledge(self) -> bool:
        return (
            self.hold_wanted
            and not self.held
            and self._can_yield_bus()
            and self.backplane.is_accepting(self.slot)
        )

    def _dma_requests(self) -> int:
        requests = self.sending << _BUS_OUT
        if not self.hdlc.dead:
            requests |= (self.hdlc.rx_drq << _LINE_IN) | (self.hdlc.tx_drq << _LINE_OUT)
        return self.dma_requests.carry(requests)

    def _dma_channel(self) -> int:
        requests = self._dma_requests()
        if not requests or self.dma.dead or not self._can_yield_bus():
            return -1
        return self.dma.grant(requests)

    def _steal_cycle(self, now: int) -> None:
        """Make one DMA cycle, if any is wanted, as soon as the bus is free."""
        self.hdlc.advance(now)
        channel = self._dma_channel()
        if channel < 0:
            return
        start = self.cpu.time
        address = self.address_bus.carry(self.dma.cycle(channel))
        data = 0xFF
        if channel == _LINE_IN:
            data = self.hdlc.data_pins.carry(self.hdlc.dma_read(start))
        if self.dma.reads_memory:
            data = self._read_memory(address)
        data = self.data_bus.carry(data)
        if self.dma.writes_memory:
            self._write_memory(address, data)
        self.cpu.lend_cycle(_WRITE if self.dma.writes_memory else _READ, address, data)
        if channel == _LINE_OUT:
            self.hdlc.dma_write(self.hdlc.data_pins.carry(data), start)
        elif channel == _BUS_OUT:
            self._send(data)

    def _send(self, data: int) -> None:
        data = self.backplane.port_data.carry(self.bus_driver.carry(data))
        if self.destination is not None:
            self.destination._store(data)
        if self.dma.tc:
            self.sending = False
            self.backplane.finish_sending(self.slot, self.cpu.time)

    def _store(self, data: int) -> None:
        address = self.address_bus.carry(self.address_counter.carry(self.next_address))
        self._write_memory(address, self.data_bus.carry(self.bus_driver.carry(data)))
        self.next_address = (self.next_address + 1) & 0xFFFF
