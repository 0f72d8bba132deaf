"""Chooses the proxy for one address. httpx would build all that the environment names, and fail on any that is odd."""

from contextlib import suppress
from ipaddress import ip_address, ip_network
from urllib.request import getproxies, proxy_bypass

import httpx

from solvers.errors import invalid

THIS_MACHINE = ("localhost", "127.0.0.1", "::1")


def transport_for(address: httpx.URL) -> httpx.HTTPTransport:
    proxies = getproxies()
    scheme = address.scheme if proxies.get(address.scheme) else "all"
    proxy = proxies.get(scheme)
    if not proxy or _is_direct(address, proxies.get("no", "")):
        return httpx.HTTPTransport()
    try:
        return httpx.HTTPTransport(proxy=proxy if "://" in proxy else f"http://{proxy}")
    except (ValueError, httpx.InvalidURL):
        raise invalid(f"{scheme.upper()}_PROXY", "must be an http, https or socks5 address") from None


def _is_direct(address: httpx.URL, no_proxy: str) -> bool:
    for entry in no_proxy.split(","):
        with suppress(ValueError):
            if ip_address(address.host) in ip_network(entry.strip(), strict=False):
                return True
    return address.host in THIS_MACHINE or bool(proxy_bypass(address.netloc.decode()))
