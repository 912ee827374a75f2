"""Stops every look-up and connection that would leave this machine, before it is made."""

import ipaddress
import socket
from contextlib import contextmanager

import pytest


def is_local(host):
    host = host.decode() if isinstance(host, bytes) else host
    if host in (None, "", "localhost"):
        return True
    try:
        address = ipaddress.ip_address(host)
    except ValueError:
        return False
    return address.is_loopback or address.is_unspecified


def guard(call, host_of, attempts):
    """Wrap a call so that it is made only for a local host."""

    def checked(*arguments, **keywords):
        host = host_of(*arguments, **keywords)
        if not is_local(host):
            attempts.append(host)
            raise ConnectionRefusedError(f"Tests may not reach {host}.")
        return call(*arguments, **keywords)

    return checked


def host_looked_up(host, *_, **__):
    return host


def host_addressed(connection, *arguments):
    """The address comes last in `connect` and `sendto`. A Unix socket has no host."""
    return arguments[-1][0] if connection.family in (socket.AF_INET, socket.AF_INET6) else None


@contextmanager
def guarded():
    """Fails at its end if a host was refused, even if the code under test hid the refusal."""
    attempts = []
    with pytest.MonkeyPatch.context() as patch:
        # A proxy on this machine would carry a request past the guard.
        patch.setenv("no_proxy", "*")
        for name in ("getaddrinfo", "gethostbyname", "gethostbyname_ex"):
            patch.setattr(socket, name, guard(getattr(socket, name), host_looked_up, attempts))
        for name in ("connect", "connect_ex", "sendto"):
            method = getattr(socket.socket, name)
            patch.setattr(socket.socket, name, guard(method, host_addressed, attempts))
        yield
    assert not attempts, f"The test tried to reach {attempts}."
