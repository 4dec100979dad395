; The operator's monitor: line editing, and finding the command.
;
; It runs beneath the interrupt handlers, so frames are routed all the while, and not at all until
; a key arrives. Any restart of the Supervisor puts it back to sleep.

BEL             EQU 07H
BS              EQU 08H
TAB             EQU 09H
LF              EQU 0AH
CR              EQU 0DH
ESC             EQU 1BH
DEL             EQU 7FH
CONTROL         EQU 1FH                 ; AND a letter
GARBLED         EQU '~'                 ; stands for lost characters, and no command accepts it

LONGEST_LINE    EQU 72
MOST_NUMBERS    EQU 17

MONITOR_CODE:
        ORG  STACK
KEYS:           DS 100H                 ; a ring
TYPED:          DS LONGEST_LINE + 1
TYPED_LENGTH:   DS 1
LAST_KEY:       DS 1
IN_SEQUENCE:    DS 1                    ; not 0: within the escape sequence of a cursor key
NUMBER_COUNT:   DS 1
NUMBERS:        DS 2 * (MOST_NUMBERS + 1)
DIVIDEND:       DS 4
TRIAL_SP:       DS 2
TRIAL_STEP:     DS 1                    ; low byte of the return address of its last CALL
TRIAL_RESULT:   DS 8                    ; AF, BC, DE and HL
FREE_RAM        EQU STACK + 200H        ; from here up, the operator's
        ASSERT $ LE FREE_RAM
        ORG  MONITOR_CODE

; START_ON_BENCH: with no MCRBUS to look after, the 8259 stays masked. Sign on unasked.
START_ON_BENCH:
        MVI  A,ALLOW_RST75 AND ALLOW_RST65
        SIM

; WAKE: RAM that was never written differs between the boards, and reading it would be a mismatch.
; So clear it all before the operator or the diagnosis can look. The stack is empty.
WAKE:   LXI  H,KEYS
.ring:  DI
        LDA  KEYS_IN
        MOV  B,A
        MOV  A,L
        CMP  B
        JC   .typed
        MVI  M,0
.typed: EI
        INR  L
        JNZ  .ring
        XRA  A
        LXI  H,VARIABLES_END
.stack: MOV  M,A
        INR  L
        JNZ  .stack
        LXI  H,KEYS + 100H
        MVI  B,HIGH (RAM_END - KEYS - 100H)
.rest:  MOV  M,A
        INR  L
        JNZ  .rest
        INR  H
        DCR  B
        JNZ  .rest
        INR  A
        STA  AWAKE
        CALL SAY
        DB   LF, 'MCR monitor 1. Type help.', LF, 0

PROMPT: LXI  SP,STACK
        XRA  A
        STA  TYPED_LENGTH
        CALL SAY
        DB   'mcr> ', 0

; MONITOR: take keys until there are no more, or the Supervisor's own test is due.
MONITOR:
        LDA  TEST_DUE
        ORA  A
        JNZ  .leave
        DI
        LXI  H,KEYS_OUT
        LDA  KEYS_IN
        SUB  M
        STA  KEY_NEWS
        EI
        JZ   .leave
        LDA  AWAKE
        ORA  A
        JZ   WAKE
        MOV  E,M
        MVI  D,HIGH KEYS
        LDAX D
        INR  M
        CALL EDIT
        JMP  MONITOR
.leave: CALL DRAIN                      ; the diagnosis wants an idle 8251
        JMP  IDLE.LOOK

; EDIT: act on key A. Clobbers all.
EDIT:   MOV  C,A
        LXI  H,LAST_KEY
        MOV  B,M
        MOV  M,C
        CPI  CR
        JZ   ENTER
        CPI  LF
        JNZ  .other
        MOV  A,B
        CPI  CR
        JNZ  ENTER
        RET
.other: CALL FOLLOW_SEQUENCE
        RZ
        MOV  A,C
        CPI  BS
        JZ   RUB_OUT
        CPI  DEL
        JZ   RUB_OUT
        CPI  'U' AND CONTROL
        JZ   .kill
        CPI  'C' AND CONTROL
        JZ   .cancel
        CPI  TAB
        JNZ  .plain
        MVI  A,' '
.plain: CPI  ' '
        RC
        CPI  DEL
        JC   APPEND
        MVI  A,GARBLED
        JMP  APPEND
.kill:  CALL RUB_OUT
        JNZ  .kill
        RET
.cancel:
        CALL SAY
        DB   '^C', LF, 0
        JMP  PROMPT

; FOLLOW_SEQUENCE: skip ESC [ and ESC O, up to their final letter.
; In: C is the key, B the one before. Out: Z if it belongs to a sequence. Clobbers A, HL.
FOLLOW_SEQUENCE:
        LXI  H,IN_SEQUENCE
        MOV  A,M
        ORA  A
        JNZ  .within
        MOV  A,B
        CPI  ESC
        RNZ
        MOV  A,C
        CPI  '['
        JZ   .begin
        CPI  'O'
        RNZ
.begin: MOV  M,A
        RET
.within:
        MOV  A,C
        SUI  ' '
        CPI  '@' - ' '
        JC   .skip                      ; a parameter
        MVI  M,0
.skip:  XRA  A
        RET

; APPEND: add A to the line, in lower case, and echo it. Clobbers A, C, DE, HL.
APPEND: MOV  C,A
        LDA  TYPED_LENGTH
        CPI  LONGEST_LINE
        JC   .room
        MVI  A,BEL                      ; a line that was cut short must not be obeyed
        CALL PUT
        CALL RUB_OUT
        MVI  C,GARBLED
.room:  CALL END_OF_LINE
        MOV  A,C
        CALL PUT
        MOV  M,C
        MOV  A,C
        SUI  'A'
        CPI  26
        JNC  .count
        ADI  'a'
        MOV  M,A
.count: LXI  H,TYPED_LENGTH
        INR  M
        RET

; RUB_OUT: take back the last character. Out: Z if there was none. Clobbers A, HL.
RUB_OUT:
        LXI  H,TYPED_LENGTH
        MOV  A,M
        ORA  A
        RZ
        DCR  M
        CALL SAY
        DB   BS, ' ', BS, 0
        ORI  1
        RET

; END_OF_LINE: point HL just past what has been typed. Clobbers A.
END_OF_LINE:
        ASSERT (LOW TYPED) EQ 0
        LDA  TYPED_LENGTH
        MOV  L,A
        MVI  H,HIGH TYPED
        RET

; ENTER: obey the line. A command gets its first number in HL and its second in DE.
ENTER:  XRA  A
        STA  IN_SEQUENCE
        CALL END_OF_LINE
        MVI  M,0
        CALL NEW_LINE
        LXI  D,TYPED
        CALL SKIP_SPACES
        JZ   PROMPT
        CPI  '?'
        LXI  H,PROMPT
        PUSH H
        JZ   HELP
        CALL FIND_COMMAND
        PUSH H
        CALL READ_NUMBERS
        POP  H
        LDA  NUMBER_COUNT
        CMP  M
        JC   .usage
        INX  H
        MOV  B,A
        MOV  A,M
        CMP  B
        JC   .usage
        INX  H
        MOV  E,M
        INX  H
        MOV  D,M
        PUSH D
        LHLD NUMBERS + 2
        XCHG
        LHLD NUMBERS
        RET
.usage: CALL REFUSE
        DB   'too few or too many numbers; type help', 0

; FIND_COMMAND: the first in COMMANDS that begins with the word at DE.
; Out: HL is at the entry's limits, DE after the word. Clobbers A.
FIND_COMMAND:
        LXI  H,COMMANDS
.entry: PUSH D
.match: LDAX D
        CPI  ' ' + 1
        JC   .found
        CMP  M
        INX  D
        INX  H
        JZ   .match
        POP  D
        DCX  H
        CALL SKIP_TEXT
        INX  H
        INX  H
        INX  H
        INX  H
        MOV  A,M
        ORA  A
        JNZ  .entry
        CALL REFUSE
        DB   'no such command; type help', 0
.found: POP  PSW

; SKIP_TEXT: move HL past the next zero. Clobbers A.
SKIP_TEXT:
        MOV  A,M
        INX  H
        ORA  A
        JNZ  SKIP_TEXT
        RET

; SKIP_SPACES: move DE to the next word. Out: A is its first character, Z at the end of the line.
SKIP_SPACES:
        LDAX D
        ORA  A
        RZ
        CPI  ' '
        RNZ
        INX  D
        JMP  SKIP_SPACES

; READ_NUMBERS: put the rest of the line at DE in NUMBERS, or one more than fit. Clobbers all.
READ_NUMBERS:
        LXI  B,NUMBERS
.next:  MOV  A,C
        SUI  LOW NUMBERS
        RRC
        STA  NUMBER_COUNT
        CPI  MOST_NUMBERS + 1
        RZ
        CALL SKIP_SPACES
        RZ
        CALL READ_NUMBER
        MOV  A,L
        STAX B
        INX  B
        MOV  A,H
        STAX B
        INX  B
        JMP  .next

; READ_NUMBER: the hexadecimal number at DE, with or without an H, into HL. Clobbers A.
READ_NUMBER:
        LXI  H,0
.digit: MOV  A,H
        ANI  0F0H
        JNZ  .bad
        DAD  H
        DAD  H
        DAD  H
        DAD  H
        LDAX D
        SUI  '0'
        CPI  10
        JC   .add
        SUI  'a' - '0'
        CPI  6
        JNC  .bad
        ADI  10
.add:   ORA  L
        MOV  L,A
        INX  D
        LDAX D
        CPI  ' ' + 1
        RC
        CPI  'h'
        JNZ  .digit
        INX  D
        LDAX D
        CPI  ' ' + 1
        RC
.bad:   CALL REFUSE
        DB   'numbers are hexadecimal, 0 to FFFF', 0

; REFUSE: print the text that follows the call as an error, and give up the command.
REFUSE: EI
        CALL SAY
        DB   'error: ', 0
        POP  H
        CALL PRINT
        CALL NEW_LINE
        JMP  PROMPT
