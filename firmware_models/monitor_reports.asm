; The monitor's commands that only look. They are called as those of monitor_commands.asm are.

HELP:   LXI  H,COMMANDS
.entry: CALL PRINT
        CALL NEW_LINE
        LXI  D,4
        DAD  D
        MOV  A,M
        ORA  A
        JNZ  .entry
        CALL SAY
        DB   'Numbers are hexadecimal. The first letters of a command will do.', LF, 0
        RET

SHOW_STATUS:
        IN   STRAPS
        ANI  BENCH
        JZ   .machine
        CALL SAY
        DB   'on the bench: no MCRBUS, no arbiter', LF, 0
        RET
.machine:
        LXI  H,.pair
        CALL IS_COMPARED
        JZ   .kind
        LXI  H,.simplex
        IN   STRAPS
        ANI  REDUNDANT
        JZ   .kind
        LXI  H,.alone
.kind:  CALL PRINT
        LDA  STARTED_BY
        ORA  A
        LXI  H,.restarted
        CZ   PRINT
        CALL SAY
        DB   LF, 'slot  line  port', LF, 0
        LXI  B,0
.slot:  INR  C
        CALL SHOW_SLOT
        LDA  SLOTS
        CMP  C
        JNZ  .slot
        RET
.pair:  DB   'redundant, in lockstep', 0
.alone: DB   'redundant, one Supervisor alone', 0
.simplex:
        DB   'simplex', 0
.restarted:
        DB   ', restarted since the general reset', 0

; IS_COMPARED: Out: Z if this is one of a pair in lockstep. Clobbers A.
IS_COMPARED:
        IN   STRAPS
        ANI  BENCH + REDUNDANT
        CPI  REDUNDANT
        RNZ
        LDA  STARTED_BY
        ANI  ALONE
        RET

; SHOW_SLOT: print the row of slot BC. Clobbers A, DE, HL.
SHOW_SLOT:
        MOV  A,C
        CALL .column
        LXI  H,LINE_OF
        DAD  B
        MOV  A,M
        CALL .column
        MVI  E,STATUS
        DI
        CALL READ_MAILBOX
        EI
        ANI  0FFH - LINE_BITS
        MOV  D,A
        CALL HAS_FAILED
        LXI  H,.out
        JNZ  .state
        LXI  H,.serving
.state: CALL PRINT
        MOV  A,D
        CPI  TESTING
        LXI  H,.testing
        CZ   PRINT
        LDA  LINES
        CMP  C
        LXI  H,.spare
        CC   PRINT
        JMP  NEW_LINE
.column:
        ADI  '0'
        CPI  '0'
        JNZ  .put
        MVI  A,'-'
.put:   CALL PUT
        CALL SAY
        DB   '     ', 0
        RET
.serving:
        DB   'good', 0
.out:   DB   'out', 0
.testing:
        DB   ', under test', 0
.spare: DB   ' (the spare)', 0

SHOW_COUNTERS:
        LXI  H,.names
        LXI  D,UPTIME
        MVI  C,40                       ; ticks in a second
.row:   CALL PRINT
        PUSH H
        LXI  H,DIVIDEND
        MVI  B,4
        DI
.copy:  LDAX D
        MOV  M,A
        INX  D
        INX  H
        DCR  B
        JNZ  .copy
        EI
        PUSH D
        CALL DIVIDE
        CALL PUT_DECIMAL
        CALL NEW_LINE
        POP  D
        POP  H
        MVI  C,1
        MOV  A,M
        ORA  A
        JNZ  .row
        RET
.names: DB   'seconds up        ', 0    ; in the order of the counters
        DB   'frames granted    ', 0
        DB   'frames discarded  ', 0
        DB   'own tests passed  ', 0
        DB   'port tests begun  ', 0
        DB   'port failures     ', 0, 0

DUMP:   LDA  NUMBER_COUNT
        DCR  A
        JNZ  .count
        LXI  D,40H
.count: DCX  D
        MOV  A,D
        ORA  A
        JZ   .fits
        CALL REFUSE                     ; more would hold up the simplex Supervisor's own test
        DB   'the count is 1 to 100', 0
.fits:  INR  E
.row:   CALL PUT_WORD
        MVI  A,':'
        CALL PUT
        MVI  D,16
.byte:  MVI  A,' '
        CALL PUT
        MOV  A,M
        CALL PUT_BYTE
        INX  H
        DCR  E
        JZ   NEW_LINE
        DCR  D
        JNZ  .byte
        CALL NEW_LINE
        JMP  .row

; SUM: modulo 10000H, as an EPROM programmer shows it.
SUM:    MOV  B,H
        MOV  C,L
        LXI  H,0
.byte:  MOV  A,D
        ORA  E
        JZ   .done
        LDAX B
        ADD  L
        MOV  L,A
        JNC  .next
        INR  H
.next:  INX  B
        DCX  D
        JMP  .byte
.done:  CALL PUT_WORD
        JMP  NEW_LINE
