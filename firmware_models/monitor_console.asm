; The monitor's use of the 8251. Keys arrive by interrupt; output is polled.

; KEY_ARRIVED: RST 6.5.
KEY_ARRIVED:
        PUSH PSW
        PUSH H
        CALL STORE_KEY
        POP  H
        POP  PSW
        EI
        RET

; STORE_KEY: move a character from the 8251 to the ring, with a mark before it if any was lost.
; Interrupts are off. Clobbers A, HL.
STORE_KEY:
        MVI  A,1
        STA  KEY_NEWS
        IN   USART
        PUSH PSW
        IN   USART + USART_CONTROL
        ANI  USART_ERRORS
        JZ   .clean
        MVI  A,USART_ENABLE
        OUT  USART + USART_CONTROL
        MVI  A,GARBLED
        CALL .store
.clean: POP  PSW
.store: LHLD KEYS_IN
        MVI  H,HIGH KEYS
        MOV  M,A
        INR  L
        LDA  KEYS_OUT
        CMP  L
        JZ   .full
        MOV  A,L
        STA  KEYS_IN
        RET
.full:  DCR  L
        DCR  L
        MVI  M,GARBLED
        RET

; SAY: print the text that follows the call. Clobbers A.
SAY:    XTHL
        CALL PRINT
        XTHL
        RET

; PRINT: print the text at HL, up to a zero, with CR before each LF. Out: HL is past it.
; Clobbers A.
PRINT:  MOV  A,M
        INX  H
        ORA  A
        RZ
        CPI  LF
        JZ   .line
        CALL PUT
        JMP  PRINT
.line:  CALL NEW_LINE
        JMP  PRINT

; PUT_WORD: print HL in hexadecimal. Clobbers A.
PUT_WORD:
        MOV  A,H
        CALL PUT_BYTE
        MOV  A,L

; PUT_BYTE: print A in hexadecimal. Clobbers A.
PUT_BYTE:
        PUSH PSW
        RRC
        RRC
        RRC
        RRC
        CALL .digit
        POP  PSW
.digit: ANI  0FH
        CPI  10
        JC   .put
        ADI  'A' - '0' - 10
.put:   ADI  '0'
        JMP  PUT

; PUT_DECIMAL: print DIVIDEND, which ends as zero. Clobbers all.
PUT_DECIMAL:
        MVI  C,10
        CALL DIVIDE
        PUSH PSW
        LHLD DIVIDEND
        MOV  A,H
        ORA  L
        LHLD DIVIDEND + 2
        ORA  H
        ORA  L
        CNZ  PUT_DECIMAL
        POP  PSW
        ADI  '0'
        JMP  PUT

; DIVIDE: divide DIVIDEND by C, which is under 128. Out: A is the remainder. Clobbers B, DE, HL.
DIVIDE: LXI  H,DIVIDEND + 3
        MVI  D,4
        XRA  A
.byte:  MVI  B,8
.bit:   MOV  E,A
        MOV  A,M
        ADD  A
        MOV  M,A
        MOV  A,E
        RAL
        CMP  C
        JC   .next
        SUB  C
        INR  M
.next:  DCR  B
        JNZ  .bit
        DCX  H
        DCR  D
        JNZ  .byte
        RET

; PUT_BYTE_LINE: print A in hexadecimal, and end the line. Clobbers A.
PUT_BYTE_LINE:
        CALL PUT_BYTE

; NEW_LINE: clobbers A.
NEW_LINE:
        MVI  A,CR
        CALL PUT
        MVI  A,LF

; PUT: send character A. Clobbers nothing.
PUT:    PUSH PSW
        MVI  A,TXRDY
        CALL AWAIT_USART
        POP  PSW
        OUT  USART
        RET

; DRAIN: wait until everything has been sent. Clobbers A.
DRAIN:  MVI  A,USART_IDLE

; AWAIT_USART: wait for the status bits in A, but for little more than three characters' time.
; Then CTS must be off, so restart the 8251, which drops what it holds. Clobbers A.
AWAIT_USART:
        PUSH B
        MOV  B,A
        MVI  C,0
.poll:  IN   USART + USART_CONTROL
        ANA  B
        CMP  B
        JZ   .done
        DCR  C
        JNZ  .poll
        DI
        MVI  A,USART_RESET
        OUT  USART + USART_CONTROL
        MVI  A,USART_8N1_X16
        OUT  USART + USART_CONTROL
        MVI  A,USART_ENABLE
        OUT  USART + USART_CONTROL
        EI
.done:  POP  B
        RET
