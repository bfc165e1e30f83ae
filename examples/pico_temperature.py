"""A sensor for a Pico: copy it into the fleet's directory, and set
sensor = "pico_temperature.py" for the node.
"""

from machine import ADC, Pin

from hushmean_node import Result

thermometer = ADC(4)
led = Pin("LED", Pin.OUT)


def read() -> str:
    volts = thermometer.read_u16() * 3.3 / 65535
    return "%.2f" % (27 - (volts - 0.706) / 0.001721)


def on_result(result: Result) -> None:
    led.value(float(result.text) > 25)
