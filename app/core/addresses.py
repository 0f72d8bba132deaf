"""Which of the addresses that users give may be called. Nothing here touches the network."""

import re
from collections.abc import Sequence
from contextlib import suppress
from ipaddress import IPv4Address, IPv4Network, IPv6Address, IPv6Network, ip_address, ip_network

import httpx

Networks = Sequence[IPv4Network | IPv6Network]
NOT_PUBLIC = "is not a public address; the server's HUBMARKET_ALLOWED_NETWORKS can allow a private range"
_ROUTED_V6 = ip_network("2000::/3")
_NAT64 = ip_network("64:ff9b::/96")
# Python calls these global, in some versions or in all: protocol assignments, relays, Azure's host, documentation.
_NOT_PUBLIC = [ip_network(text) for text in ("192.0.0.0/24", "192.88.99.0/24", "168.63.129.16/32", "3fff::/20")]


def may_call(host_address: str, allowed: Networks = ()) -> bool:
    """Whether an IP address is public, or lies in a range that the operator allows."""
    address = _unwrapped(ip_address(host_address))
    if any(address in network for network in allowed):
        return True
    if address.version == 6 and address not in _ROUTED_V6:
        return False
    return address.is_global and not address.is_multicast and not any(address in network for network in _NOT_PUBLIC)


def checked_url(text: str, allowed: Networks = ()) -> httpx.URL:
    """Raises ValueError for an address that can be refused without looking its name up."""
    try:
        url = httpx.URL(text)
        has_port = url.port is None or 0 < url.port < 2**16
        is_whole = url.scheme in ("http", "https") and has_port and bool(re.fullmatch(rb"[\w.:-]+", url.raw_host))
    except (httpx.InvalidURL, ValueError):
        is_whole = False
    if not is_whole or " " in text:
        raise ValueError("must be a web address, such as https://example.org/path")
    if url.userinfo:
        raise ValueError("must not hold a name or password before its host")
    if not all(may_call(address, allowed) for address in _stated_addresses(url.host)):
        raise ValueError(NOT_PUBLIC)
    return url


def _stated_addresses(host: str) -> list[str]:
    with suppress(ValueError):
        return [str(ip_address(host))]
    return ["127.0.0.1"] if host.rstrip(".").rpartition(".")[2] == "localhost" else []


def _unwrapped(address: IPv4Address | IPv6Address) -> IPv4Address | IPv6Address:
    """The IPv4 address at which an IPv6 one ends up, where it only carries one."""
    if isinstance(address, IPv4Address):
        return address
    if address in _NAT64:
        return IPv4Address(int(address) % 2**32)
    return address.ipv4_mapped or address.sixtofour or address
