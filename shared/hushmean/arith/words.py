"""The linear-time parts of Montgomery arithmetic, in Thumb-1 for every Cortex-M.

Sizes are in bytes, a positive multiple of four. `asm_thumb` allows no annotations, and saves
r4 to r7 for us.
"""

import micropython


@micropython.asm_thumb
def clear(r0, r1):  # (t, size): t = 0
    mov(r2, 0)
    label(WORD)
    data(2, 0xC004)  # stm r0!, {r2}
    sub(r1, 4)
    bne(WORD)


@micropython.asm_thumb
def add(r0, r1, r2):  # (t, a, size): t += a
    mov(r5, 0)
    label(WORD)
    ldr(r3, [r0, 0])
    data(2, 0xC910)  # ldm r1!, {r4}
    lsr(r5, r5, 1)  # the saved carry goes to the flag, and r5 to 0
    adc(r3, r4)
    adc(r5, r5)
    data(2, 0xC008)  # stm r0!, {r3}
    sub(r2, 4)
    bne(WORD)


@micropython.asm_thumb
def add_squares(r0, r1, r2):  # (t, a, size): t += a[i]^2 * 2^(64 i), which must fit
    mov(r7, 0)
    label(WORD)
    ldrh(r3, [r1, 0])
    ldrh(r4, [r1, 2])
    mov(r5, r3)
    mul(r5, r4)  # the cross term, which counts twice
    mul(r3, r3)
    mul(r4, r4)
    lsl(r6, r5, 17)
    lsr(r5, r5, 15)
    add(r3, r3, r6)
    adc(r4, r5)  # r4:r3 = a[i]^2
    ldr(r5, [r0, 0])
    ldr(r6, [r0, 4])
    lsr(r7, r7, 1)
    adc(r3, r5)
    adc(r4, r6)
    adc(r7, r7)
    data(2, 0xC018)  # stm r0!, {r3, r4}
    add(r1, 4)
    sub(r2, 4)
    bne(WORD)


# (out, t, n, size): out = t's high half mod n. That half then becomes n - 1 if n was subtracted
# and 0 if not, which is the correction that MontgomeryPairRing needs.
@micropython.asm_thumb
def settle(r0, r1, r2, r3):
    add(r1, r1, r3)
    mov(r4, 0)
    mov(r12, r4)  # all ones once n has been subtracted

    label(COMPARE)
    add(r5, r1, r3)
    add(r6, r2, r3)
    ldr(r4, [r5, 0])  # the overflow word
    cmp(r4, 0)
    bne(SUBTRACT)
    label(COMPARE_WORD)
    cmp(r5, r1)
    beq(SUBTRACT)
    sub(r5, 4)
    sub(r6, 4)
    ldr(r4, [r5, 0])
    ldr(r7, [r6, 0])
    cmp(r4, r7)
    beq(COMPARE_WORD)
    bcc(BELOW)

    label(SUBTRACT)
    push({r1, r2, r3})
    mov(r6, 0)  # minus the borrow
    label(SUBTRACT_WORD)
    ldr(r4, [r1, 0])
    data(2, 0xCA20)  # ldm r2!, {r5}
    neg(r6, r6)
    sbc(r4, r5)
    sbc(r6, r6)
    data(2, 0xC110)  # stm r1!, {r4}
    sub(r3, 4)
    bne(SUBTRACT_WORD)
    ldr(r4, [r1, 0])
    add(r4, r4, r6)
    str(r4, [r1, 0])
    mvn(r4, r3)
    mov(r12, r4)
    pop({r1, r2, r3})
    b(COMPARE)

    label(BELOW)
    mov(r7, r12)
    lsl(r6, r7, 1)  # n is odd, so n - 1 is n without its lowest bit
    label(MOVE_WORD)
    ldr(r4, [r1, 0])
    data(2, 0xC010)  # stm r0!, {r4}
    data(2, 0xCA10)  # ldm r2!, {r4}
    and_(r4, r6)
    data(2, 0xC110)  # stm r1!, {r4}
    mov(r6, r7)
    sub(r3, 4)
    bne(MOVE_WORD)
