; The processor board, the same in a Supervisor and in a port.

EPROM_END       EQU 4000H
RAM             EQU 4000H
RAM_END         EQU 6000H
STACK           EQU RAM + 100H          ; shares the first page with the variables

; The shared files use the monitor's routines and counters only if the including file sets this.
HAS_MONITOR     SET 0

; 8253. Counters 0 and 1 are clocked at 1.536 MHz, counter 2 at 12 kHz.
TIMER           EQU 00H
TIMER_CONTROL   EQU 3                   ; offset from the chip's address
SQUARE_WAVE     EQU 36H                 ; mode 3, both bytes; add 40H for each counter
LATCH_COUNTER_0 EQU 00H
TICK_COUNT      EQU 38400               ; counter 0: 25 ms
BAUD_COUNT      EQU 10                  ; counter 1: 16 x 9600 Hz

; 8251
USART           EQU 08H
USART_CONTROL   EQU 1                   ; offset from the chip's address
USART_RESET     EQU 40H
USART_8N1_X16   EQU 4EH
USART_ENABLE    EQU 37H                 ; transmitter, receiver, DTR, RTS; clear errors
USART_IDLE      EQU 05H                 ; status: TxRDY and TxEMPTY
USART_ERRORS    EQU 38H

; 8259
PIC             EQU 10H
PIC_MASK        EQU 11H
ICW1_LEVEL      EQU 1BH                 ; level triggered, single, ICW4 follows
ICW1_INTERVAL_4 EQU 04H
ICW4_AUTO_EOI   EQU 02H                 ; handlers run with interrupts off, so none nests
OCW2_ROTATE     EQU 80H                 ; the line just served goes last

; Arguments of SIM
LOCK            EQU 0C0H                ; SOD high: on a port, keeps all DMA off the bus
UNLOCK          EQU 40H
MASK_RESTARTS   EQU 1FH                 ; mask RST 5.5 to 7.5, and clear 7.5
ALLOW_RST75     EQU 1BH
