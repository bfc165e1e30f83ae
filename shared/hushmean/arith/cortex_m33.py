"""`rows` (see montgomery.py) for processors with UMAAL, such as the Cortex-M33.

UMAAL lo, hi, x, y sets hi:lo = x * y + lo + hi, which is a whole step of a row. `asm_thumb` has
no mnemonic for it. Four steps take nine instructions.
"""

import micropython


@micropython.asm_thumb
def rows(r0, r1, r2, r3):  # (t, a, b, plan)
    push({r8, r9, r10, r11})
    ldr(r4, [r3, 0])  # bytes of b still to do
    add(r5, r1, r4)
    mov(r12, r5)  # the end of a
    mov(r5, 0)  # the carry out of the last row

    label(ROW)
    ldr(r6, [r3, 8])  # skip
    add(r0, r0, r6)
    add(r1, r1, r6)
    ldr(r6, [r2, 0])
    ldr(r7, [r3, 4])  # factor
    mul(r6, r7)
    push({r0, r1, r2, r3, r4, r6})
    push({r5})
    mov(r2, r6)  # the multiplier
    mov(r3, 0)  # the carry from word to word

    label(SINGLE)  # until a multiple of four words is left
    mov(r4, r12)
    sub(r4, r4, r1)
    beq(ABOVE)
    lsl(r4, r4, 28)
    beq(FOUR)
    data(2, 0xC910)  # ldm r1!, {r4}
    ldr(r5, [r0, 0])
    data(2, 0xFBE4, 0x5362)  # umaal r5, r3, r4, r2
    data(2, 0xC020)  # stm r0!, {r5}
    b(SINGLE)

    label(FOUR)
    data(2, 0xC9F0)  # ldm r1!, {r4-r7}
    data(2, 0xE890, 0x0F00)  # ldm r0, {r8-r11}
    data(2, 0xFBE4, 0x8362)  # umaal r8, r3, r4, r2
    data(2, 0xFBE5, 0x9362)  # umaal r9, r3, r5, r2
    data(2, 0xFBE6, 0xA362)  # umaal r10, r3, r6, r2
    data(2, 0xFBE7, 0xB362)  # umaal r11, r3, r7, r2
    data(2, 0xE8A0, 0x0F00)  # stm r0!, {r8-r11}
    data(2, 0x4561)  # cmp r1, r12
    bne(FOUR)

    label(ABOVE)  # the word above the row takes both carries
    pop({r5})
    mov(r7, r0)
    ldr(r4, [r7, 0])
    lsr(r5, r5, 1)
    adc(r4, r3)
    adc(r5, r5)
    str(r4, [r7, 0])
    pop({r0, r1, r2, r3, r4, r6})
    str(r6, [r2, 0])
    add(r0, 4)
    add(r2, 4)
    sub(r4, 4)
    bne(ROW)

    ldr(r4, [r7, 4])  # the overflow word
    add(r4, r4, r5)
    str(r4, [r7, 4])
    pop({r8, r9, r10, r11})
