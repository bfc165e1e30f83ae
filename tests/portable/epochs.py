"""Prints the heap in use after every hundredth epoch of a periodic fleet, on MicroPython."""

import gc

from portable.support import Ring

settings = {"key_bits": 256, "encrypt": "first-round", "period": "1", "tolerance": "0.1"}
settings["dialect"] = 3
settings.update({"range": ["0", "10"], "momentum": "0.03", "gain": "0.82", "momentum_rounds": 99})
ring = Ring(("1", "2", "6"), settings)
for epoch in range(1001):
    assert ring.run(epoch) == ["3.0"] * 3
    if epoch % 100 == 0:
        gc.collect()
        print(epoch, gc.mem_alloc())
