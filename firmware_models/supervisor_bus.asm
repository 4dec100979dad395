; The Supervisor's use of the MCRBUS: mailboxes, routing and grants.
; Here and in supervisor_ports.asm a slot is passed in BC, so that DAD B indexes a table.

; GRANT_NEXT: if the MCRBUS is free, give it to the next port in turn whose frame can move.
; Clobbers all.
GRANT_NEXT:
        IN   GRANT
        ORA  A
        RNZ
        MOV  B,A
        LDA  LAST_SOURCE
        MOV  C,A
        LDA  SLOTS
        MOV  D,A                        ; slots still to ask
.ask:   LDA  SLOTS
        CMP  C
        JNZ  .step
        MOV  C,B
.step:  INR  C
        LXI  H,LINE_OF
        DAD  B
        MOV  A,M
        ORA  A
        JZ   .next                      ; failed, or the idle spare
        MVI  E,SEND
        CALL READ_MAILBOX
        ORA  A
        JZ   .next
        MOV  E,A
        LXI  H,IO_STUB + 1              ; a short way to its STATUS, as this is the busiest path
        ASSERT STATUS EQ SEND - 1
        DCR  M
        CALL IO_STUB
        ORA  A
        JZ   .next                      ; a command is on its way, and may withdraw the offer
        MOV  A,E
        CALL FIND_DESTINATION
        JNZ  .grant
.next:  DCR  D
        JNZ  .ask
        RET
.grant: MOV  A,C
        STA  LAST_SOURCE
        RLC
        RLC
        RLC
        RLC
        ORA  L
        OUT  GRANT
        XRA  A
        STA  GRANT_AGE
        IF   HAS_MONITOR
        ORA  L
        LXI  H,GRANTED
        JNZ  COUNT
        LXI  H,DISCARDED
        JMP  COUNT

; COUNT: add one to the four bytes at HL. Clobbers HL, flags.
COUNT:  INR  M
        RNZ
        INX  H
        INR  M
        RNZ
        INX  H
        INR  M
        RNZ
        INX  H
        INR  M
        ENDIF
        RET

; FIND_DESTINATION: route a frame for line A.
; Out: Z if it must wait for room. Else L is the slot, or 0 to throw the frame away, which
; keeps one unserved line from blocking the others. Clobbers A, E, H.
FIND_DESTINATION:
        CPI  LINE_BITS + 1
        JNC  .discard
        LXI  H,ROUTE
        ADD  L
        MOV  L,A
        MOV  A,M
        ORA  A
        JZ   .discard
        MOV  L,A
        MOV  H,C
        MOV  C,L
        MVI  E,ACCEPT
        CALL READ_MAILBOX
        MOV  C,H
        ORA  A
        RET
.discard:
        MVI  L,0
        ORI  1
        RET

; READ_MAILBOX: read register E of slot C into A.
READ_MAILBOX:
        MVI  A,0DBH                     ; IN
        STA  IO_STUB
        MOV  A,C
        RLC
        RLC
        RLC
        ADD  E
        ADI  MAILBOXES
        STA  IO_STUB + 1
        JMP  IO_STUB

; WRITE_MAILBOX: write D to register E of slot C. Clobbers A.
WRITE_MAILBOX:
        MOV  A,C
        RLC
        RLC
        RLC
        ADD  E
        ADI  MAILBOXES

; WRITE_PORT: write D to I/O port A. Clobbers A.
WRITE_PORT:
        STA  IO_STUB + 1
        MVI  A,0D3H                     ; OUT
        STA  IO_STUB
        MOV  A,D
        JMP  IO_STUB

; SEND_COMMAND: send command A to slot BC, and start waiting for the answer. Clobbers A, DE, HL.
SEND_COMMAND:
        MOV  H,A
        IN   HANDSHAKE
        ANI  BUS_HOLD
        JNZ  .send
        OUT  GRANT                      ; a swapped board must not inherit the old one's grant
.send:  LXI  D,SILENT * 256 + STATUS
        CALL WRITE_MAILBOX
        MOV  D,H
        MVI  E,COMMAND
        CALL WRITE_MAILBOX
        LXI  H,WAITED
        DAD  B
        MVI  M,1
        RET
