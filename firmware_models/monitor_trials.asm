; The monitor's commands that run code which may end at DIAGNOSIS_FAILED.

RUN_TESTS:
        LXI  D,DIAGNOSE
        CALL TRY
        JNZ  .failed
        CALL SAY
        DB   'passed', LF, 0
        LXI  H,OWN_TESTS
        JMP  COUNT
.failed:
        LDA  TRIAL_STEP
        SUI  LOW DIAGNOSE
        MOV  B,A
        LXI  H,.names
.name:  DCR  B                          ; a CALL is three bytes
        DCR  B
        DCR  B
        JZ   .found
        CALL SKIP_TEXT
        MOV  A,M
        ORA  A
        JNZ  .name
.found: CALL PRINT
        JMP  REPORT_FAILURE
.names: DB   'cpu ', 0, 'eprom ', 0     ; in the order of DIAGNOSE
        DB   'ram_cells ', 0, 'ram_selects ', 0, 'ram_addresses ', 0
        DB   'peripherals ', 0, 'own_chips ', 0, 0

GO:     XCHG
        CALL TRY
        JNZ  REPORT_FAILURE
        CALL SAY
        DB   'returned', 0

; SHOW_RESULT: print the registers as the trial left them. Clobbers A, DE, HL.
SHOW_RESULT:
        LXI  H,.names
        LXI  D,TRIAL_RESULT + 1
.pair:  CALL PRINT
        LDAX D
        CALL PUT_BYTE
        DCX  D
        LDAX D
        CALL PUT_BYTE
        INX  D
        INX  D
        INX  D
        MOV  A,M
        ORA  A
        JNZ  .pair
        JMP  NEW_LINE
.names: DB   ' AF=', 0, ' BC=', 0, ' DE=', 0, ' HL=', 0, 0

; REPORT_FAILURE: only on the bench does a board go on after one. Clobbers A, DE, HL.
REPORT_FAILURE:
        CALL SAY
        DB   'FAILED', 0
        CALL SHOW_RESULT
        IN   STRAPS
        ANI  BENCH
        RNZ
        CALL SAY
        DB   'stopped', LF, 0
        DI
        JMP  DIAGNOSIS_FAILED.LAMP

; TRY: call DE with every register zero. Out: Z if it returned, NZ if it failed. Clobbers all.
TRY:    CALL DRAIN
        LXI  H,0
        DAD  SP
        SHLD TRIAL_SP
        LXI  H,.returned
        PUSH H
        PUSH D
        MVI  A,ON_TRIAL
        STA  TRIAL
        LXI  H,0
        LXI  D,0
        LXI  B,0
        PUSH H
        POP  PSW
        RET
.returned:
        DI
        PUSH PSW
        XRA  A

; END_TRIAL: return from TRY. In: A is not 0 after a failure; PSW is on the stack; interrupts off.
END_TRIAL:
        SHLD TRIAL_RESULT + 6
        POP  H
        SHLD TRIAL_RESULT
        MOV  H,B
        MOV  L,C
        SHLD TRIAL_RESULT + 2
        XCHG
        SHLD TRIAL_RESULT + 4
        LHLD TRIAL_SP
        SPHL
        LXI  D,-4
        DAD  D
        MOV  B,M
        LXI  H,TRIAL_STEP
        MOV  M,B
        LXI  H,TRIAL
        MVI  M,0
        ORA  A
        EI
        RET
