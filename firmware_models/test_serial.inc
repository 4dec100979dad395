; Inline code: the 8253 at THIS_TIMER counts at its rate, and the 8251 at THIS_USART is idle.
; Clobbers A, B, C, flags.

        DI
        MVI  A,LOCK
        SIM
        MVI  A,LATCH_COUNTER_0
        OUT  THIS_TIMER + TIMER_CONTROL
        IN   THIS_TIMER                 ; 10 T-states
        MOV  B,A                        ;  4
        IN   THIS_TIMER                 ; 10
        XRA  A                          ;  4, and A is LATCH_COUNTER_0 again
        OUT  THIS_TIMER + TIMER_CONTROL ; 10: 38 since the first latch
        IN   THIS_TIMER
        MOV  C,A
        IN   THIS_TIMER
        MVI  A,UNLOCK
        SIM
        EI
        ASSERT (LOW TICK_COUNT) EQ 0, 'a reload must not disturb the low byte'
        MOV  A,B                        ; mode 3 counts down by 2 every 2 T-states
        SUB  C
        CPI  38
        JNZ  DIAGNOSIS_FAILED

        IN   THIS_USART + USART_CONTROL
        IF   HAS_MONITOR
        MOV  B,A                        ; typing must not fail a board: a character that is
        ANI  RXRDY                      ; still unread excuses the errors that came with it
        MOV  A,B
        JZ   .judge
        ANI  0FFH - LINE_ERRORS
.judge:
        ENDIF
        ANI  USART_IDLE + USART_ERRORS
        CPI  USART_IDLE
        JNZ  DIAGNOSIS_FAILED
