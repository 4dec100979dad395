; The monitor's commands. Each takes its first number in HL and its second in DE, and clobbers all.
; The handlers share IO_STUB and the ports' tables, so those are used with interrupts off.

; The line of help, which starts with the name; the fewest and the most numbers; the routine.
COMMANDS:
        DB   'help', 0, 0, 0
        DW   HELP
        DB   'status               the machine and its ports', 0, 0, 0
        DW   SHOW_STATUS
        DB   'counters             since this Supervisor started', 0, 0, 0
        DW   SHOW_COUNTERS
        DB   'dump ADDR [COUNT]    examine memory', 0, 1, 2
        DW   DUMP
        DB   'write ADDR BYTE...   change memory', 0, 2, MOST_NUMBERS
        DW   WRITE
        DB   'sum ADDR COUNT       add up memory', 0, 2, 2
        DW   SUM
        DB   'in PORT              read an I/O port', 0, 1, 1
        DW   INPUT
        DB   'out PORT BYTE        write to one', 0, 2, 2
        DW   OUTPUT
        DB   'test                 run the self-diagnosis', 0, 0, 0
        DW   RUN_TESTS
        DB   'go ADDR              call a routine', 0, 1, 1
        DW   GO
        DB   'switch LINE          give a line to the spare', 0, 1, 1
        DW   SWITCH
        DB   'restore SLOT         test a port that is out, and take it back', 0, 1, 1
        DW   RESTORE
        DB   0

WRITE:  LDA  NUMBER_COUNT
        DCR  A
        MOV  B,A
        MOV  C,A
        XCHG
        LXI  H,NUMBERS + 1
.check: INX  H
        INX  H
        MOV  A,M
        CALL NEED_BYTE
        DCR  C
        JNZ  .check
        XCHG
        LXI  D,NUMBERS + 2
.byte:  LDAX D
        DI
        MOV  M,A
        MOV  C,M
        EI
        CMP  C
        JNZ  .lost
        INX  H
        INX  D
        INX  D
        DCR  B
        JNZ  .byte
        RET
.lost:  CALL SAY
        DB   'error: ', 0
        CALL PUT_WORD
        CALL SAY
        DB   ' reads back as ', 0
        MOV  A,C
        JMP  PUT_BYTE_LINE

; NEED_BYTE: refuse the command unless A, the high half of a number, is zero.
NEED_BYTE:
        ORA  A
        RZ
        CALL REFUSE
        DB   'a byte or a port is 0 to FF', 0

INPUT:  MOV  A,H
        CALL NEED_BYTE
        MOV  A,L
        CPI  HABSV
        JNZ  .read
        CALL IS_COMPARED
        JNZ  .read
        CALL REFUSE
        DB   'HABSV would break lockstep', 0
.read:  MOV  H,L
        MVI  L,0DBH                     ; IN
        DI
        SHLD IO_STUB
        CALL IO_STUB
        EI
        JMP  PUT_BYTE_LINE

OUTPUT: MOV  A,H
        ORA  D
        CALL NEED_BYTE
        MOV  A,L
        MOV  D,E
        DI
        CALL WRITE_PORT
        EI
        RET

; SWITCH: stand the line's port down as if it had failed. The panel then remembers the choice
; through any restart of the Supervisors.
SWITCH: LDA  LINES
        CALL NEED_SLOT
        DI
        LDA  SLOTS
        LXI  H,LINES
        CMP  M
        JZ   .none
        LDA  LAMPS                      ; any lamp means that the spare is busy, or out
        ORA  A
        JNZ  .none
        CALL HAS_FAILED
        MOV  A,M
        STA  LAMPS                      ; first, so that no failure is counted
        CALL FAIL_PORT
        CALL ASSIGN_LINES
        EI
        RET
.none:  CALL REFUSE
        DB   'no spare is free', 0

RESTORE:
        LDA  SLOTS
        CALL NEED_SLOT
        DI
        CALL HAS_FAILED
        JZ   .in
        CALL TEST_PORT
        EI
        RET
.in:    CALL REFUSE
        DB   'that port is not out', 0

; NEED_SLOT: refuse the command unless HL is from 1 to A. Out: BC = HL. Clobbers A, HL.
NEED_SLOT:
        MOV  B,H
        MOV  C,L
        DCX  H
        INR  H
        DCR  H
        JNZ  .bad
        CMP  L
        JZ   .bad
        RNC
.bad:   CALL REFUSE
        DB   'no such line or slot', 0
