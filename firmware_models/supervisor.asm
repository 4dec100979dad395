; Supervisor firmware: start-up, the answer to TRAP, and the interrupt handlers.
;
; Two boards run this in lockstep and their data buses are compared. So outside the diagnosis it
; never reads anything that could differ between them: not HABSV, and no cell or register that it
; has not written since the last reset.

        INCLUDE board.inc
        INCLUDE mailbox.inc

; This board
HAS_MONITOR     SET 1
TXRDY           EQU 01H                 ; the 8251's status
RXRDY           EQU 02H
TXEMPTY         EQU 04H
LINE_ERRORS     EQU 30H                 ; overrun and framing: those that a terminal can cause
ALLOW_RST65     EQU 1DH                 ; for SIM
KEY_PENDING     EQU 20H                 ; from RIM: RST 6.5, which is the 8251's RxRDY
BUS_MASK        EQU 18H                 ; bit n shuts out the interrupt of slot n + 1
STRAPS          EQU 20H                 ; in: lines in bits 0 to 2, and the bits below
REDUNDANT       EQU 08H
BENCH           EQU 20H                 ; not in a machine. Also set if nothing answers: an open
                                        ; bus reads FFH, or keeps the port's address, 20H
COLD            EQU 80H                 ; set by a general reset, but not by ARBRESET
CLEAR_COLD      EQU 20H                 ; out
TEST_STEP       EQU 21H                 ; in: an eighth of the test period, in ticks
HABSV           EQU 22H                 ; in: bit 0
RESDIAG         EQU 23H                 ; out: 55H and then 0AAH raise it; anything else drops it

; The MCRBUS. Slots count from 1; the spare is in the slot after the last line's port.
MAILBOXES       EQU 40H - 8             ; plus 8 for each slot
NARROW_SWITCH   EQU 70H                 ; plus 1 for each line after the first
WIDE_SWITCH     EQU 44H                 ; above 4 lines: plus 8 for each line after the first
SWITCH_HOME     EQU 74H
GRANT           EQU 78H                 ; source slot x 16 + destination slot; 0 once done
PANEL           EQU 79H                 ; bit n: slot n has failed. Bit 0: the simplex Supervisor
HANDSHAKE       EQU 7AH
BUS_HOLD        EQU 01H
BUS_HLDA        EQU 02H

; The fault counter. Counter 2 drives SID with a square wave, and each half is one period.
; Four diagnoses are 1.5 s from first to last, and 2.1 s holds four wherever it starts.
PERIOD_COUNT    EQU 2 * 25200           ; 2.1 s at 12 kHz
MOST_RUNS       EQU 3

ALONE           EQU 01H                 ; in STARTED_BY
ON_TRIAL        EQU 5AH                 ; in TRIAL; no dead or stuck chip reads as this

        ORG  RAM
FAULT_COUNT:    DS 1                    ; these two outlive ARBRESET
PERIOD_PHASE:   DS 1
VARIABLES:
LINES:          DS 1
SLOTS:          DS 1
LAMPS:          DS 1                    ; what PANEL should show
SPARE_LINE:     DS 1
LAST_SOURCE:    DS 1
GRANT_AGE:      DS 1
STEP_TICKS:     DS 1
STEP_SLOT:      DS 1
ROUTE:          DS 8                    ; by line: the slot that serves it, or 0
LINE_OF:        DS 8                    ; by slot: the line that it should serve, or 0
KEY_NEWS:       DS 1                    ; not 0: the monitor has work
TEST_DUE:       DS 8                    ; by slot; slot 0 is the Supervisor itself
WAITED:         DS 8                    ; by slot: ticks since an unanswered command, from 1
STALLED:        DS 8                    ; by slot: ticks without room for a frame
IO_STUB:        DS 3                    ; IN or OUT, a port, RET: the 8085 has no indirect I/O
STARTED_BY:     DS 1                    ; COLD, ALONE, or 0 for any other restart
AWAKE:          DS 1                    ; not 0: the monitor has signed on
TRIAL:          DS 1                    ; ON_TRIAL while the monitor runs a test
KEYS_IN:        DS 1                    ; where the ring of typed characters is written
KEYS_OUT:       DS 1                    ; and read

; Counters, low byte first. They must not outlive ARBRESET: if the boards had counted differently,
; the next count would be another mismatch, and so on for ever.
UPTIME:         DS 4                    ; ticks
GRANTED:        DS 4
DISCARDED:      DS 4
OWN_TESTS:      DS 4
PORT_TESTS:     DS 4
PORT_FAILURES:  DS 4
VARIABLES_END:

        ORG  0
        JMP  START
        ORG  24H
        JMP  TRAP
        ORG  34H
        JMP  KEY_ARRIVED
        ORG  38H                        ; erased EPROM reads as RST 7
        JMP  START
        ORG  3CH
        JMP  TICK

; The 8259's vectors. Reading a port's COMMAND register drops its interrupt line.
        ORG  80H
VECTORS:
        PUSH PSW
        IN   MAILBOXES + 8 * 1 + COMMAND
        JMP  PORT_NEWS
        ORG  VECTORS + 8 * 1
        PUSH PSW
        IN   MAILBOXES + 8 * 2 + COMMAND
        JMP  PORT_NEWS
        ORG  VECTORS + 8 * 2
        PUSH PSW
        IN   MAILBOXES + 8 * 3 + COMMAND
        JMP  PORT_NEWS
        ORG  VECTORS + 8 * 3
        PUSH PSW
        IN   MAILBOXES + 8 * 4 + COMMAND
        JMP  PORT_NEWS
        ORG  VECTORS + 8 * 4
        PUSH PSW
        IN   MAILBOXES + 8 * 5 + COMMAND
        JMP  PORT_NEWS
        ORG  VECTORS + 8 * 5
        PUSH PSW
        IN   MAILBOXES + 8 * 6 + COMMAND
        JMP  PORT_NEWS
        ORG  VECTORS + 8 * 6
        PUSH PSW
        IN   MAILBOXES + 8 * 7 + COMMAND
        JMP  PORT_NEWS
        ORG  VECTORS + 8 * 7            ; a request that went away
        EI
        RET

; START: after any reset.
START:  DI
        IN   STRAPS
        ANI  COLD

; TAKE_CHARGE: also after a diagnosis that leaves this board alone. In: A for STARTED_BY.
TAKE_CHARGE:
        DI
        LXI  SP,STACK
        MOV  B,A
        CALL START_PERIOD
        CALL START_CHIPS
        LXI  H,VARIABLES
        MVI  A,VARIABLES_END - VARIABLES
.clear: MVI  M,0
        INX  H
        DCR  A
        JNZ  .clear
        MVI  A,0C9H                     ; RET
        STA  IO_STUB + 2
        MOV  A,B
        STA  STARTED_BY
        IN   STRAPS
        ANI  BENCH
        JNZ  START_ON_BENCH
        LXI  D,0                        ; the handlers push every register
        CALL TAKE_STOCK
        XRA  A
        OUT  PIC_MASK
        MVI  A,ALLOW_RST75 AND ALLOW_RST65
        SIM

; IDLE: sleep between interrupts. Only the simplex Supervisor tests itself by the clock.
IDLE:   EI
        HLT
        ASSERT TEST_DUE EQ KEY_NEWS + 1
.look:  LHLD KEY_NEWS
        MOV  A,H
        ORA  L
        JZ   IDLE
        XRA  A
        CMP  H
        JZ   MONITOR
        STA  TEST_DUE
        IN   STRAPS
        ANI  REDUNDANT
        JNZ  .look
        CALL DIAGNOSE
        LXI  H,OWN_TESTS
        CALL COUNT
        JMP  .look

; TRAP: the arbiter saw a mismatch, and will read RESDIAG when its wait is over.
TRAP:   LXI  SP,STACK
        MVI  A,MASK_RESTARTS
        SIM
        MVI  A,55H
        OUT  RESDIAG
        STA  TRIAL                      ; any test of the monitor's is over
        CALL START_PERIOD               ; the mismatch may have come before START did this
        CALL START_CHIPS
        CALL FOLLOW_PERIOD
        LXI  H,FAULT_COUNT
        MOV  A,M
        CPI  MOST_RUNS
        JNC  DIAGNOSIS_FAILED           ; the tests keep missing something
        INR  M
        CALL DIAGNOSE
        OUT  RESDIAG                    ; only DIAGNOSE has the rest of the key
.wait:  IN   HABSV                      ; if both passed, ARBRESET ends this loop
        RRC
        JNC  .wait
        MVI  A,ALONE
        JMP  TAKE_CHARGE

; DIAGNOSIS_FAILED: stop, with RESDIAG low. Only a board on the MCRBUS can light the lamp.
DIAGNOSIS_FAILED:
        DI
        PUSH PSW
        LDA  TRIAL
        CPI  ON_TRIAL
        JNZ  .lamp
        CPI  0FFH                       ; Z both ways, or a stuck flag could let the board go on
        JNZ  END_TRIAL                  ; the operator is waiting for the result
.lamp:  IN   PANEL
        ORI  1
        OUT  PANEL
.stop:  HLT
        JMP  .stop

; PORT_NEWS: a port has written to its mailbox, or a transfer has ended. PSW is on the stack.
PORT_NEWS:
        PUSH B
        PUSH D
        PUSH H
        JMP  FINISH

; TICK: every 25 ms.
TICK:   PUSH PSW
        PUSH B
        PUSH D
        PUSH H
        CALL FOLLOW_PERIOD
        LXI  H,UPTIME
        CALL COUNT
        IN   STRAPS
        ANI  BENCH
        JNZ  RESUME
        CALL WATCH_PORTS
FINISH: CALL GRANT_NEXT
RESUME: POP  H
        POP  D
        POP  B
        POP  PSW
        EI
        RET

; START_PERIOD: once after a general reset, clear the fault counter and start its period.
; The 8253 has no reset pin, so the period then runs through every ARBRESET. Clobbers A.
START_PERIOD:
        IN   STRAPS
        ANI  COLD
        RZ
        MVI  A,SQUARE_WAVE + 80H
        OUT  TIMER + TIMER_CONTROL
        MVI  A,LOW PERIOD_COUNT
        OUT  TIMER + 2
        MVI  A,HIGH PERIOD_COUNT
        OUT  TIMER + 2
        XRA  A
        STA  FAULT_COUNT
        STA  PERIOD_PHASE
        OUT  CLEAR_COLD
        RET

; FOLLOW_PERIOD: clear the fault counter if a new period has begun. Clobbers A, HL.
FOLLOW_PERIOD:
        RIM
        ANI  80H                        ; SID
        LXI  H,PERIOD_PHASE
        CMP  M
        RZ
        MOV  M,A
        XRA  A
        STA  FAULT_COUNT
        RET

; START_CHIPS: program the 8253, 8251 and 8259, with every interrupt masked. Clobbers A.
START_CHIPS:
THIS_TIMER SET TIMER
THIS_USART SET USART
        INCLUDE start_serial.inc
        MVI  A,(LOW VECTORS) + ICW1_LEVEL
        OUT  PIC
        MVI  A,HIGH VECTORS
        OUT  PIC_MASK
        MVI  A,ICW4_AUTO_EOI
        OUT  PIC_MASK
        MVI  A,OCW2_ROTATE              ; the ports are all of one priority
        OUT  PIC
        MVI  A,0FFH
        OUT  PIC_MASK
        RET

; TEST_OWN_CHIPS: the latch that masks the MCRBUS's interrupts. Clobbers A, BC.
TEST_OWN_CHIPS:
        DI
        IN   BUS_MASK
        MOV  B,A
        MVI  A,55H
        OUT  BUS_MASK
        IN   BUS_MASK
        MOV  C,A
        MVI  A,0AAH
        OUT  BUS_MASK
        IN   BUS_MASK
        XRA  C
        INR  A
        MOV  A,B
        OUT  BUS_MASK
        EI
        JNZ  DIAGNOSIS_FAILED
        RET

        INCLUDE supervisor_bus.asm
        ASSERT $ LT 3FFH, 'the last byte of each 1 KiB block is its checksum'
        ORG  400H
        INCLUDE supervisor_ports.asm
        ASSERT $ LT 7FFH
        ORG  800H
        INCLUDE diagnosis.asm
        ASSERT $ LT 0BFFH

; No one wrong address bit leads here from the code above, so a stray jump still finds RST 7.
        ORG  3000H
        INCLUDE monitor.asm
        ASSERT $ LT 33FFH
        ORG  3400H
        INCLUDE monitor_commands.asm
        ASSERT $ LT 37FFH
        ORG  3800H
        INCLUDE monitor_reports.asm
        ASSERT $ LT 3BFFH
        ORG  3C00H
        INCLUDE monitor_trials.asm
        INCLUDE monitor_console.asm
        ASSERT $ LT 3FFFH
        END
