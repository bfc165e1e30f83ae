"""The link to one neighbour: getting a session, keeping it, and replacing it.

EDHOC costs a board seconds, and its first message proves nothing. So every handshake datagram
carries a MAC under the pair's static key, the sender's nonce and an echo of the receiver's.
Public-key work starts only on a fresh echo, and uses that nonce up. A forged or replayed
datagram therefore costs a hash or two, and cannot disturb a live session.

    KNOCK      "I have no session."  Repeated until there is one.
    CHALLENGE  "Echo this."          The stateless answer to a knock.
    EDHOC_1-3  The lead initiates, and repeats its last message until it is answered.
"""

from .. import wire
from ..crypto import SigningKey, hmac
from ..crypto.octets import same
from ..errors import Dropped
from ..identity import node_id, pair_key
from .edhoc import Edhoc, Party
from .session import KEY_MATERIAL_BYTES, Session
from .timing import NEVER, Backoff

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

    from ..integers import Random
    from ..settings import Settings

_NONCE_BYTES = 8
_MAC_BYTES = 16
_PAYLOAD_AT = wire.HEADER_BYTES + 2 * _NONCE_BYTES
_EXPORTER_LABEL = 32768  # the first of EDHOC's private-use labels


class _Handshake:
    def __init__(self, edhoc: Edhoc, mine: bytes, theirs: bytes, expires: int) -> None:
        self.edhoc = edhoc
        self.mine = mine
        self.theirs = theirs
        self.expires = expires
        self.last_sent = b""
        self.unconfirmed: Session | None = None  # the lead's, until the other end uses it


class Link:
    def __init__(
        self,
        settings: "Settings",
        key: SigningKey,
        peer: bytes,
        lead: bool,
        random: "Random",
        clock: "Callable[[], int]",
        transmit: "Callable[[bytes], None]",
    ) -> None:
        self._settings = settings
        self._key = key
        self._id = node_id(key.public)
        self._peer = peer
        self._lead = lead
        self._random = random
        self._clock = clock
        self._transmit = transmit
        self._pair_key = pair_key(key, peer, settings.digest)

        self.session: Session | None = None
        self._handshake: _Handshake | None = None
        self._nonce = random(_NONCE_BYTES)
        self._echo = bytes(_NONCE_BYTES)
        self._heard_at = self._barred_until = 0
        self._timer = self._new_timer()
        self._timer.due = 0

    def deadline(self) -> int:
        if self.session is None:
            return self._timer.due
        silence_ends = self._heard_at + self._settings.leave_timeout
        return min(self._timer.due, self.session.deadline(), silence_ends)

    def tend(self, now: int) -> None:
        """Retransmit, knock, and give up on a neighbour that has been silent for too long."""
        if self.session:
            if now >= self._heard_at + self._settings.leave_timeout:
                self.session = None
                self._timer.due = now
            else:
                self.session.tend(now)
        if now < self._timer.due:
            return
        self._timer.expire(now)
        if self._handshake and now >= self._handshake.expires:
            self._handshake = None
        if self._handshake:
            if self._lead:
                self._transmit(self._handshake.last_sent)
        elif self.session:
            self._timer.due = NEVER
        else:
            self._send(wire.KNOCK, self._nonce, self._echo)

    def bar(self) -> None:
        """End the session, and ignore this neighbour for one leave timeout."""
        self.session = self._handshake = None
        self._barred_until = self._timer.due = self._clock() + self._settings.leave_timeout

    def receive(self, kind: int, datagram: bytes) -> "list[bytes]":
        """The messages that a datagram delivers. It may also replace `session`."""
        now = self._clock()
        if now < self._barred_until:
            raise Dropped("barred")
        if kind == wire.SEALED:
            return self._receive_sealed(datagram, now)
        body, mac = datagram[:-_MAC_BYTES], datagram[-_MAC_BYTES:]
        if len(body) < _PAYLOAD_AT:
            raise Dropped("truncated")
        if not same(mac, hmac(self._pair_key, body)[:_MAC_BYTES]):
            raise Dropped("forged")
        theirs = body[wire.HEADER_BYTES : _PAYLOAD_AT - _NONCE_BYTES]
        echo = body[_PAYLOAD_AT - _NONCE_BYTES : _PAYLOAD_AT]
        if kind == wire.KNOCK:
            self._on_knock(theirs, echo)
        elif kind == wire.CHALLENGE:
            self._on_challenge(theirs, echo)
        else:
            self._on_edhoc(kind, theirs, echo, body[_PAYLOAD_AT:])
        return []

    def _receive_sealed(self, datagram: bytes, now: int) -> "list[bytes]":
        session = self._handshake and self._handshake.unconfirmed
        if session:
            try:
                content = session.open(datagram)
            except Dropped:
                session = None  # perhaps the old session's
            else:
                self._adopt(session)
        if not session:
            session = self.session
            if session is None:
                raise Dropped("no-session")
            content = session.open(datagram)
        self._heard_at = now
        return session.deliver(content, now)

    def _on_knock(self, theirs: bytes, echo: bytes) -> None:
        if not self._lead or echo != self._nonce:
            self._send(wire.CHALLENGE, self._nonce, theirs)
        elif self._handshake and self._handshake.theirs == theirs:
            raise Dropped("stale-handshake")
        else:
            self._initiate(theirs)

    def _on_challenge(self, theirs: bytes, echo: bytes) -> None:
        if echo != self._nonce or self.session or self._handshake:
            raise Dropped("stale-handshake")
        if self._lead:
            self._initiate(theirs)
        else:
            self._echo = theirs
            self._send(wire.KNOCK, self._nonce, theirs)

    def _on_edhoc(self, kind: int, theirs: bytes, echo: bytes, payload: bytes) -> None:
        if self._lead != (kind == wire.EDHOC_2):
            raise Dropped("wrong-role")
        if kind == wire.EDHOC_1 and echo == self._nonce:
            started = self._begin(theirs)
            self._continue(started, wire.EDHOC_2, started.edhoc.respond(payload))
            return
        handshake = self._handshake
        if not handshake or (handshake.mine, handshake.theirs) != (echo, theirs):
            raise Dropped("stale-handshake")
        if kind == wire.EDHOC_1 or handshake.unconfirmed:
            self._transmit(handshake.last_sent)
            return
        self._handshake = None  # a message that fails gets no second try
        if kind == wire.EDHOC_2:
            self._continue(handshake, wire.EDHOC_3, handshake.edhoc.finish(payload))
            handshake.unconfirmed = self._new_session(handshake.edhoc)
        else:
            handshake.edhoc.accept(payload)
            self._adopt(self._new_session(handshake.edhoc))

    def _initiate(self, theirs: bytes) -> None:
        handshake = self._begin(theirs)
        self._continue(handshake, wire.EDHOC_1, handshake.edhoc.start())

    def _begin(self, theirs: bytes) -> _Handshake:
        me = Party.pinned(self._key.public, self._id, self._lead)
        peer = Party.pinned(self._peer, node_id(self._peer), not self._lead)
        mine, self._nonce = self._nonce, self._random(_NONCE_BYTES)
        expires = self._clock() + self._settings.leave_timeout // 2
        return _Handshake(Edhoc(self._key, me, peer, self._random(32)), mine, theirs, expires)

    def _continue(self, handshake: _Handshake, kind: int, message: bytes) -> None:
        self._handshake = handshake
        handshake.last_sent = self._send(kind, handshake.mine, handshake.theirs, message)
        self._timer.reset(self._clock())

    def _adopt(self, session: Session) -> None:
        self.session = session
        self._handshake = None
        self._nonce = self._random(_NONCE_BYTES)
        self._heard_at = self._clock()
        self._timer.due = NEVER

    def _new_session(self, edhoc: Edhoc) -> Session:
        material = edhoc.export(_EXPORTER_LABEL, self._settings.digest, KEY_MATERIAL_BYTES)
        header = wire.header(wire.SEALED, self._settings.tag, self._id)
        return Session(material, self._lead, header, self._transmit, self._new_timer())

    def _new_timer(self) -> Backoff:
        return Backoff(self._settings.retry, self._settings.leave_timeout)

    def _send(self, kind: int, mine: bytes, echo: bytes, payload: bytes = b"") -> bytes:
        body = wire.header(kind, self._settings.tag, self._id) + mine + echo + payload
        datagram = body + hmac(self._pair_key, body)[:_MAC_BYTES]
        self._transmit(datagram)
        return datagram
