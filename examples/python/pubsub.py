#!/usr/bin/env python3
"""Publishes or subscribes through a Kerncast broker, with a lease and a cookie."""

import contextlib
import os
import signal
import socket
import sys
import time

USAGE = """usage: pubsub.py HOST PORT pub TOPIC MESSAGE
       pubsub.py HOST PORT sub FILTER LEASE_SECONDS"""
RETRY_SECONDS = 1.0
ATTEMPTS = 5


class BrokerError(Exception):
    """The broker has refused a request, or has not answered it."""


def log(text: str) -> None:
    print(text, file=sys.stderr)


def send(broker: socket.socket, datagram: bytes) -> None:
    # A connected socket reports a closed port, as while the agent restarts. That is only a loss.
    with contextlib.suppress(ConnectionRefusedError):
        broker.send(datagram)


def receive(broker: socket.socket, deadline: float) -> tuple[bytes, bytes]:
    """Returns the next datagram's verb and the rest. Both are empty at the deadline."""
    while (left := deadline - time.monotonic()) > 0:
        broker.settimeout(left)
        with contextlib.suppress(TimeoutError, ConnectionRefusedError):
            verb, _, rest = broker.recv(65536).partition(b" ")
            if verb == b"ERROR":
                cause = rest.decode(errors="replace")
                raise BrokerError(f"the broker refused the request: {cause}")
            return verb, rest
    return b"", b""


def request(broker: socket.socket, datagram: bytes, answer: bytes) -> None:
    """Repeats a request until a datagram with the answer's verb arrives."""
    for _ in range(ATTEMPTS):
        send(broker, datagram)
        deadline = time.monotonic() + RETRY_SECONDS
        while time.monotonic() < deadline:
            if receive(broker, deadline)[0] == answer:
                return
    raise BrokerError("no answer from the broker")


def publish(broker: socket.socket, topic: bytes, message: bytes) -> None:
    # A publish gets no answer. REGISTER is optional, but shows that the broker accepts the topic.
    request(broker, b"REGISTER " + topic, b"REGACK")
    broker.send(b"PUBLISH %s %s" % (topic, message))


def print_messages(broker: socket.socket, topic_filter: bytes, lease: int) -> None:
    """Subscribes, and renews the subscription after each third of its lease."""
    cookie = b""
    subscribed = awaiting_answer = False
    send_at = 0.0
    while True:
        if time.monotonic() >= send_at:
            if awaiting_answer:
                log("no answer from the broker; trying again")
                subscribed = False
            option = b" cookie=" + cookie if cookie else b""
            send(broker, b"SUBSCRIBE %s lease=%d%s" % (topic_filter, lease, option))
            awaiting_answer, send_at = True, time.monotonic() + RETRY_SECONDS
        verb, rest = receive(broker, send_at)
        if verb == b"PUBLISH":
            sys.stdout.buffer.write(rest + b"\n")
            sys.stdout.buffer.flush()
        elif verb == b"COOKIE" and rest != cookie:
            log("got a new cookie")
            cookie, subscribed, awaiting_answer, send_at = rest, False, False, 0.0
        elif verb == b"SUBACK":
            if not subscribed:
                log("subscribed")
            subscribed, awaiting_answer, send_at = True, False, time.monotonic() + lease / 3


def subscribe(broker: socket.socket, topic_filter: bytes, lease: int) -> None:
    signal.signal(signal.SIGINT, signal.default_int_handler)
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    with contextlib.suppress(KeyboardInterrupt):
        print_messages(broker, topic_filter, lease)
    request(broker, b"UNSUBSCRIBE " + topic_filter, b"UNSUBACK")


def number(name: str, text: str, maximum: int) -> int:
    if not (text.isdecimal() and 1 <= int(text) <= maximum):
        raise ValueError(f"{name} must be from 1 to {maximum}")
    return int(text)


def main(arguments: list[str]) -> None:
    if len(arguments) != 5 or arguments[2] not in ("pub", "sub"):
        raise ValueError(USAGE)
    host, port, command, topic, last = arguments
    family, kind, _, _, address = socket.getaddrinfo(
        host, number("PORT", port, 65535), type=socket.SOCK_DGRAM
    )[0]
    with socket.socket(family, kind) as broker:
        broker.connect(address)
        if command == "pub":
            publish(broker, os.fsencode(topic), os.fsencode(last))
        else:
            subscribe(broker, os.fsencode(topic), number("LEASE_SECONDS", last, 86400))


if __name__ == "__main__":
    try:
        main(sys.argv[1:])
    except socket.gaierror as error:
        sys.exit(f"cannot find {sys.argv[1]}: {error.strerror}")
    except (BrokerError, OSError, ValueError) as error:
        sys.exit(str(error))
