; The Supervisor's care of the ports: periodic tests, the spare, and repaired boards.
;
; A port fails if it reports so, or is late with an answer or a transfer. It then stays out
; until it has been reset, as a swapped board is, and passes its diagnosis. Passing alone is not
; enough: a fault that the diagnosis misses would bring the port back again and again.

ANSWER_TICKS    EQU 3                   ; to acknowledge a command
TEST_TICKS      EQU 80                  ; to finish the diagnosis, under any load
STALL_TICKS     EQU 8                   ; without room, before a port is tested out of turn

; TAKE_STOCK: learn the machine's state from the straps, the panel and the spare. Clobbers all.
TAKE_STOCK:
        IN   PANEL
        ANI  0FEH
        STA  LAMPS
        IN   STRAPS
        ANI  LINE_BITS
        STA  LINES
        STA  SLOTS
        MVI  B,0
        MOV  C,A
        IN   STRAPS
        ANI  REDUNDANT
        JZ   ASSIGN_LINES
        INR  C
        MOV  A,C
        STA  SLOTS
        MVI  E,STATUS
        CALL READ_MAILBOX
        ANI  LINE_BITS
        CMP  C
        JNC  ASSIGN_LINES
        STA  SPARE_LINE

; ASSIGN_LINES: from LAMPS, set the panel, the routes and the switch. Clobbers all.
ASSIGN_LINES:
        LDA  LAMPS
        OUT  PANEL
        RRC
        OUT  BUS_MASK
        LDA  LINES
        MVI  B,0
        MOV  C,A
.line:  CALL HAS_FAILED
        MOV  A,C
        JZ   .own
        XRA  A
.own:   LXI  H,ROUTE
        DAD  B
        MOV  M,A
        LXI  H,LINE_OF
        DAD  B
        MOV  M,A
        DCR  C
        JNZ  .line
        IN   STRAPS
        ANI  REDUNDANT
        RZ

        CALL CHOOSE_SPARE_LINE
        LDA  SLOTS
        MOV  E,C
        MOV  D,B
        MOV  C,A
        LXI  H,ROUTE                    ; line 0 is never looked up
        DAD  D
        MOV  M,C
        LXI  H,LINE_OF
        DAD  B
        MOV  M,E
        LXI  H,SPARE_LINE
        MOV  A,M
        MOV  M,E
        CMP  E
        CNZ  CONFIGURE_PORT             ; first, so that it drops frames meant for its old line

; SET_SWITCH: give SPARE_LINE to the spare. Clobbers A, E.
SET_SWITCH:
        LDA  SPARE_LINE
        DCR  A
        MOV  E,A
        MVI  A,SWITCH_HOME
        JM   WRITE_PORT
        LDA  LINES
        CPI  5
        MOV  A,E
        JNC  .wide
        ADI  NARROW_SWITCH
        JMP  WRITE_PORT
.wide:  RLC
        RLC
        RLC
        ADI  WIDE_SWITCH
        JMP  WRITE_PORT

; CHOOSE_SPARE_LINE: the line that it serves, if still needed, or else the last that needs it.
; In: B = 0. Out: C, or 0 for none. Clobbers A, HL.
CHOOSE_SPARE_LINE:
        LDA  SLOTS
        MOV  C,A
        CALL HAS_FAILED
        MOV  C,B
        RNZ
        LDA  SPARE_LINE
        MOV  C,A
        CALL HAS_FAILED
        RNZ
        LDA  LINES
        MOV  C,A
.line:  CALL HAS_FAILED
        RNZ
        DCR  C
        JNZ  .line
        RET

; HAS_FAILED: is the lamp of slot BC lit? Out: NZ if so; HL points at its bit. Clobbers A.
HAS_FAILED:
        LXI  H,SLOT_BITS
        DAD  B
        LDA  LAMPS
        ANA  M
        RET

SLOT_BITS:
        DB   01H, 02H, 04H, 08H, 10H, 20H, 40H, 80H

; WATCH_PORTS: the work of one tick. Clobbers all.
WATCH_PORTS:
        LDA  LAMPS
        PUSH PSW
        MVI  B,0
        CALL SCHEDULE_TESTS
        CALL WATCH_TRANSFER             ; first: a command would hide a swap from FAIL_PORT
        LDA  SLOTS
        MOV  C,A
.slot:  CALL WATCH_PORT
        IF   HAS_MONITOR
        RIM                             ; a tick can outlast a character
        ANI  KEY_PENDING
        CNZ  STORE_KEY
        ENDIF
        DCR  C
        JNZ  .slot
        POP  PSW
        LXI  H,LAMPS
        CMP  M
        JNZ  ASSIGN_LINES
        RET

; SCHEDULE_TESTS: each eighth of the test period, the next slot falls due. In: B = 0.
; Clobbers A, C, HL.
SCHEDULE_TESTS:
        LXI  H,STEP_TICKS
        INR  M
        IN   TEST_STEP
        CMP  M
        RNZ
        MOV  M,B
        LDA  STEP_SLOT
        INR  A
        ANI  7
        STA  STEP_SLOT
        MOV  C,A
        LXI  H,TEST_DUE
        DAD  B
        MVI  M,1
        RET

; WATCH_PORT: act on the status of slot BC. Clobbers A, DE, HL.
WATCH_PORT:
        MVI  E,STATUS
        CALL READ_MAILBOX
        MOV  D,A
        LXI  H,WAITED
        DAD  B
        MOV  A,M
        ORA  A
        JNZ  AWAIT_ANSWER
        CALL HAS_FAILED
        MOV  A,D
        JZ   .good
        CPI  FRESH                      ; a new board
        JZ   TEST_PORT
        CPI  PASSED                     ; one that was under test when this board restarted
        JZ   TEST_PORT
        RET
.good:  CPI  FRESH
        JZ   CONFIGURE_PORT
        LXI  H,LINE_OF
        DAD  B
        ANI  LINE_BITS
        CMP  M
        JNZ  CONFIGURE_PORT
        ORA  A
        CNZ  WATCH_ROOM
        LXI  H,TEST_DUE
        DAD  B
        MOV  A,M
        ORA  A
        RZ
        MOV  M,B

; TEST_PORT: start the diagnosis of slot BC. Clobbers A, DE, HL.
TEST_PORT:
        IF   HAS_MONITOR
        LXI  H,PORT_TESTS
        CALL COUNT
        ENDIF
        MVI  A,RUN_DIAGNOSIS
        JMP  SEND_COMMAND

; CONFIGURE_PORT: tell slot BC its line. Clobbers A, DE, HL.
CONFIGURE_PORT:
        LXI  H,LINE_OF
        DAD  B
        MOV  A,M
        ORI  CONFIGURE
        JMP  SEND_COMMAND

; AWAIT_ANSWER: slot BC owes an answer. In: D is its status, HL its WAITED. Clobbers A, DE, HL.
AWAIT_ANSWER:
        INR  M
        MOV  A,D
        ANI  0FFH - LINE_BITS
        MVI  E,ANSWER_TICKS
        JZ   .late
        CPI  TESTING
        MVI  E,TEST_TICKS
        JZ   .late
        MOV  M,B
        CPI  FRESH                      ; swapped or crashed: out, until it passes a new test
        JZ   LIGHT_LAMP
        LXI  H,LINE_OF
        DAD  B
        MOV  A,D
        XRA  M                          ; a wrong line spoils the answer
        CPI  READY
        RZ
        CPI  PASSED
        JNZ  FAIL_PORT
        CALL HAS_FAILED
        RZ
        LDA  LAMPS                      ; a new board has passed: restore it
        XRA  M
        STA  LAMPS
        RET
.late:  MOV  A,E
        CMP  M
        RNC

; FAIL_PORT: stand slot BC down, and light its lamp. Clobbers A, DE, HL.
FAIL_PORT:
        MVI  E,COMMAND                  ; zero if the board has just been swapped. It must stay
        CALL READ_MAILBOX               ; FRESH, or it would never be tested and let back in
        ORA  A
        MVI  A,CONFIGURE
        CNZ  SEND_COMMAND
        LXI  H,WAITED
        DAD  B
        MOV  M,B                        ; no answer is expected

; LIGHT_LAMP: mark slot BC as failed. Clobbers A, HL.
LIGHT_LAMP:
        CALL HAS_FAILED
        RNZ
        LDA  LAMPS
        ORA  M
        STA  LAMPS
        IF   HAS_MONITOR
        LXI  H,PORT_FAILURES
        JMP  COUNT
        ELSE
        RET
        ENDIF

; WATCH_ROOM: a port that takes no frames blocks the others, so have slot BC tested now.
; Clobbers A, E, HL.
WATCH_ROOM:
        MVI  E,ACCEPT
        CALL READ_MAILBOX
        LXI  H,STALLED
        DAD  B
        ORA  A
        JNZ  .reset
        INR  M
        MOV  A,M
        CPI  STALL_TICKS
        RC
        PUSH H
        LXI  H,TEST_DUE
        DAD  B
        MVI  M,1
        POP  H
.reset: MOV  M,B
        RET

; WATCH_TRANSFER: a grant that has seen two ticks is stuck. Revoke it, and fail the destination
; if it has ignored HOLD, or else the source. In: B = 0. Clobbers A, C, DE, HL.
WATCH_TRANSFER:
        IN   GRANT
        ORA  A
        RZ
        MOV  C,A
        LXI  H,GRANT_AGE
        INR  M
        MOV  A,M
        CPI  2
        RC
        IN   HANDSHAKE
        ANI  BUS_HOLD + BUS_HLDA
        CPI  BUS_HOLD
        MOV  A,C
        JZ   .blame
        RRC
        RRC
        RRC
        RRC
.blame: ANI  7
        MOV  C,A
        MOV  A,B
        OUT  GRANT
        JNZ  FAIL_PORT
        RET
