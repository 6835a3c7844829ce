"""Messages that tell the user why the broker could not be reached.

One cause always has the same text, so that a caller can report a lasting failure only once.
"""

import socket
import ssl

import aiomqtt

from broker.address import Address
from shared.errors import CellpactError

LOST = "the connection was lost"
LOST_AFTER_MESSAGE = f"{LOST} just after sending a message of"

# paho gives MQTT 5's codes for the answers of MQTT 3.1.1 too.
_BAD_PASSWORD, _NOT_AUTHORIZED = 134, 135


def lost_after(packet_bytes: int) -> str:
    """Return the cause for a connection that ended just after a large packet.

    A broker closes the connection on a packet over its limit, and gives no reason.
    """
    return (
        f"{LOST_AFTER_MESSAGE} {packet_bytes:,} bytes; if that keeps happening, raise the"
        " broker's limit on packet size (max_packet_size in Mosquitto) to 1100000"
    )


def cause_of(error: Exception, address: Address) -> str:
    """Return the cause of a failure to connect and log in."""
    match error, error.__context__:  # aiomqtt wraps the socket's errors in its own
        case aiomqtt.MqttCodeError() as refusal, _:
            return _login_cause(refusal, address)
        case aiomqtt.MqttError(), TimeoutError(args=()):  # asyncio's; a socket's has a message
            hint = "" if address.tls else "; if this is a TLS port, use mqtts://"
            return f"the broker gave no answer to the login{hint}"
        case aiomqtt.MqttError(), OSError() as inner:
            return _socket_cause(inner, address)
        case CellpactError(), _:
            return str(error)
    return f"{type(error).__name__}: {error}"


def _login_cause(refusal: aiomqtt.MqttCodeError, address: Address) -> str:
    if refusal.rc not in (_BAD_PASSWORD, _NOT_AUTHORIZED):
        return f"the broker refused the login: {refusal.rc}"
    if address.username is None:
        return "Not authorized: the broker wants a user name, as in mqtts://user@host"
    if not address.password:
        return "Not authorized: no password is set; set CELLPACT_BROKER_PASSWORD_FILE"
    if refusal.rc == _BAD_PASSWORD:
        return "the broker refused the user name or password"
    # Mosquitto gives this one answer to a wrong password and to a user who is shut out.
    return "Not authorized: the broker refused the user name or password, or bars this user"


def _socket_cause(error: OSError, address: Address) -> str:
    match error:
        case socket.gaierror():
            return "the host name was not resolved"
        case ConnectionRefusedError():
            return "the connection was refused"
        case TimeoutError():
            return "the connection timed out"
        case ssl.SSLCertVerificationError():
            return (
                "the broker's certificate is not trusted"
                f" (certificate verify failed: {error.verify_message})"
            )
        case ssl.SSLError() | ConnectionError() if address.tls:
            return "the TLS handshake failed; if this port has no TLS, use mqtt://"
    return f"the connection failed: {error.strerror or error}"
