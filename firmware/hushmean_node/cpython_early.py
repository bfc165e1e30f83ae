"""What a new fleet's exact method needs over UDP, so that on CPython no first call waits for it.

A board loads each part when it must. So does CPython for all else: consensus, the older dialects,
other links and modes, and numpy.
"""
# ruff: noqa: F401

from hushmean.epochs import calling, dialect, patient
from hushmean.exact import checked, checksum, cuts, modes
from hushmean.link import edhoc, link
from hushmean.settings import schema, weights

from .calls import connection, leaving
from .station import assembly
from .transports import cpython_udp
