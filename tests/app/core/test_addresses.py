"""The rule as a pure function. Nothing here opens a socket."""

from ipaddress import ip_network

import pytest

from app.core.addresses import checked_url, may_call

PRIVATE = """
0.0.0.0 0.1.2.3 10.0.0.1 100.64.0.1 127.0.0.1 127.255.0.9 168.63.129.16 169.254.169.254 172.16.0.1 172.31.255.255
192.0.0.8 192.0.0.192 192.0.2.1 192.88.99.1 192.168.1.1 198.18.0.1 224.0.0.1 240.0.0.1 255.255.255.255
:: ::1 ::10.0.0.1 ::ffff:127.0.0.1 ::ffff:169.254.169.254 64:ff9b::10.0.0.1 64:ff9b:1::1 2001::1 2001:db8::1
2002:7f00:1:: 3fff::1 fc00::1 fd00:ec2::254 fe80::1 fe80::1%eth0 fec0::1 ff02::1 ff0e::1
"""


def test_only_public_addresses_may_be_called():
    assert [address for address in PRIVATE.split() if may_call(address)] == []
    public = ["8.8.8.8", "172.32.0.1", "100.128.0.1", "2a00:1450::1", "::ffff:8.8.8.8", "64:ff9b::8.8.8.8"]
    assert all(map(may_call, public))


def test_the_operator_allows_a_range_and_no_more():
    allowed = [ip_network("192.168.1.0/24"), ip_network("fd00:1::/64")]
    assert all(may_call(address, allowed) for address in ("192.168.1.7", "::ffff:192.168.1.7", "fd00:1::9", "8.8.8.8"))
    assert not any(may_call(address, allowed) for address in ("192.168.2.7", "127.0.0.1", "fd00:2::9"))


@pytest.mark.parametrize(
    ("cause", "addresses"),
    [
        ("not a public", "http://127.0.0.1/ http://[::1]:80/ https://localhost/ http://a.LOCALHOST./ http://10.1.2.3"),
        ("web address", "example.org ftp://example.org file:///etc http:// http://a:0/ http://a:99999/ http://[x/ //a"),
        ("name or password", "https://user:word@example.org/ https://example.org@127.0.0.1/"),
    ],
)
def test_an_address_is_refused_before_any_lookup(cause, addresses):
    for address in addresses.split():
        with pytest.raises(ValueError, match=cause):
            checked_url(address)


def test_an_address_cannot_add_a_line_to_the_request():
    for address in ("https://example.org/a\r\nHost: b", "https://example.org/a b"):
        with pytest.raises(ValueError, match="web address"):
            checked_url(address)
    assert checked_url("https://bücher.example/a?b=c").raw_host == b"xn--bcher-kva.example"
