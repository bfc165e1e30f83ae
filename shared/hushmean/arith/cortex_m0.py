"""`rows` (see montgomery.py) for the Cortex-M0+, whose multiplier keeps only the low 32 bits.

A word times a word is four 16-bit products: 30 cycles with its loads, store and loop.
"""

import micropython


@micropython.asm_thumb
def rows(r0, r1, r2, r3):  # (t, a, b, plan)
    mov(r4, r8)
    mov(r5, r9)
    push({r4, r5})
    ldr(r4, [r3, 0])  # bytes of b still to do
    add(r5, r1, r4)
    mov(r8, r5)  # the end of a
    mov(r5, 1)
    lsl(r5, r5, 16)
    mov(r9, r5)  # what a carry out of the cross terms is worth in the high word
    mov(r5, 0)
    mov(r12, r5)  # the carry out of the last row

    label(ROW)
    ldr(r6, [r3, 8])  # skip
    add(r0, r0, r6)
    add(r1, r1, r6)
    ldr(r6, [r2, 0])
    ldr(r7, [r3, 4])  # factor
    mul(r6, r7)
    push({r0, r1, r2, r3, r4, r6})
    data(2, 0xB2B2)  # uxth r2, r6: the multiplier's low half
    lsr(r3, r6, 16)  # and its high half
    mov(r4, 0)  # the carry from word to word
    b(TEST)

    label(WORD)
    data(2, 0xC920)  # ldm r1!, {r5}
    lsr(r6, r5, 16)
    data(2, 0xB2AD)  # uxth r5, r5
    mov(r7, r5)
    mul(r7, r3)  # low * high
    mul(r5, r2)  # low * low
    add(r5, r5, r4)  # the carry flag survives the next three instructions
    mov(r4, r6)
    mul(r4, r3)  # high * high
    mul(r6, r2)  # high * low
    bcc(CROSS)
    add(r4, 1)
    label(CROSS)
    add(r7, r7, r6)
    bcc(SPLIT)
    data(2, 0x444C)  # add r4, r9
    label(SPLIT)
    lsl(r6, r7, 16)
    lsr(r7, r7, 16)
    add(r5, r5, r6)
    adc(r4, r7)  # r4:r5 = a[j] * multiplier + carry
    ldr(r6, [r0, 0])
    add(r5, r5, r6)
    bcc(STORE)
    add(r4, 1)
    label(STORE)
    data(2, 0xC020)  # stm r0!, {r5}
    label(TEST)
    data(2, 0x4541)  # cmp r1, r8
    bne(WORD)

    ldr(r5, [r0, 0])  # the word above the row takes both carries
    mov(r6, r12)
    mov(r7, 0)
    lsr(r6, r6, 1)
    adc(r5, r4)
    adc(r7, r7)
    str(r5, [r0, 0])
    mov(r12, r7)
    mov(r7, r0)
    pop({r0, r1, r2, r3, r4, r6})
    str(r6, [r2, 0])
    add(r0, 4)
    add(r2, 4)
    sub(r4, 4)
    bne(ROW)

    ldr(r5, [r7, 4])  # the overflow word
    mov(r6, r12)
    add(r5, r5, r6)
    str(r5, [r7, 4])
    pop({r4, r5})
    mov(r8, r4)
    mov(r9, r5)
