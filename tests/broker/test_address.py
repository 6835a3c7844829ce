import pytest

from broker.address import Address, parse_address
from shared.errors import InputError


@pytest.mark.parametrize(
    ("url", "address"),
    [
        ("mqtt://localhost", Address("localhost", 1883)),
        (" MQTT://127.0.0.1:99/ ", Address("127.0.0.1", 99)),
        ("mqtts://a%40b@[::1]", Address("::1", 8883, True, "a@b")),
    ],
)
def test_a_url_is_read_and_written_back(url, address):
    assert parse_address(url) == parse_address(str(address)) == address


@pytest.mark.parametrize(
    "url",
    ["localhost:1883", "http://localhost", "mqtt://", "mqtt://a:0", "mqtt://a:b", "mqtt://a/b"],
)
def test_a_bad_url_is_refused(url):
    with pytest.raises(InputError, match="mqtt://host:port"):
        parse_address(url)


def test_a_password_comes_from_the_environment_and_is_never_shown(monkeypatch, tmp_path):
    url = "mqtt://me:s3cret@localhost"
    with pytest.raises(InputError, match="process list") as refusal:
        parse_address(url)
    monkeypatch.setenv("CELLPACT_BROKER", url)
    from_url = parse_address(url)
    (tmp_path / "password").write_text("s3cret\r\n", "utf-16")
    monkeypatch.setenv("CELLPACT_BROKER_PASSWORD_FILE", str(tmp_path / "password"))
    assert parse_address("mqtt://me@localhost") == from_url
    assert from_url.password == "s3cret"
    assert "s3cret" not in f"{refusal.value} {from_url} {from_url!r}"
