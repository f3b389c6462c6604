"""No test may reach another machine: the shipped studies name real data centres and weather services.

The guard acts in every Python process that has loaded codaflow. So pip and conda can still install.
"""

import ipaddress
import socket
import sys
from urllib.parse import urlsplit


class OffLoopback(BaseException):
    """Not an Exception, so that no retry or fallback can hide it."""


def is_this_machine(host):
    host = host.decode() if isinstance(host, bytes) else host
    if host in (None, "", "localhost", socket.gethostname()):
        return True
    try:
        address = ipaddress.ip_address(host)
    except ValueError:
        return False
    return address.is_loopback or address.is_unspecified


def refuse_other_hosts(event, arguments):
    """An audit hook. It runs before the look-up or the connection."""
    if event in ("socket.connect", "socket.sendto"):
        host = arguments[1][0] if isinstance(arguments[1], tuple) else None
    elif event in ("socket.getaddrinfo", "socket.gethostbyname"):
        host = arguments[0]
    elif event == "urllib.Request":  # a proxy on this machine would pass it on
        host = urlsplit(arguments[0]).hostname
    else:
        return
    if "codaflow" in sys.modules and isinstance(host, str | bytes) and not is_this_machine(host):
        raise OffLoopback(f"{host} would be contacted. A test must give every address a server on loopback.")


def install():
    sys.addaudithook(refuse_other_hosts)
