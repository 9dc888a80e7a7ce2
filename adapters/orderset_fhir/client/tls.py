"""Whom we trust, and the certificate that we show where a server asks for one (mutual TLS)."""

import secrets
import ssl
from pathlib import Path
from tempfile import TemporaryDirectory

import truststore

from fhir_orderset.errors import InputError
from orderset_fhir.client.access import Access


def trusting(access: Access) -> ssl.SSLContext:
    """A context that trusts the system's authorities and the hospital's own."""
    context = truststore.SSLContext(ssl.PROTOCOL_TLS_CLIENT)
    if access.ca_file:
        try:
            data = access.ca_file.expanduser().read_bytes()
            pem = b"-----BEGIN" in data
            context.load_verify_locations(cadata=data.decode("ascii", "ignore") if pem else data)
        except (OSError, ValueError):
            raise InputError(
                f"{access.ca_file} ({access.role}.ca_file) is not a readable PEM or DER certificate."
            ) from None
    return context


def certified(access: Access) -> ssl.SSLContext:
    """A trusting context that also shows the client certificate, which is PEM or PKCS #12."""
    assert access.client_cert_file
    context, certificate = trusting(access), access.client_cert_file.expanduser()
    key = access.client_key_file.expanduser() if access.client_key_file else None
    password = access.secret("client_key_password") if access.gives("client_key_password") else ""
    try:
        if b"-----BEGIN" in (data := certificate.read_bytes()):
            # With no password at all, OpenSSL would ask the terminal for one.
            context.load_cert_chain(certificate, key, lambda: password)
        else:
            _load_pkcs12(context, data, password)
    except (OSError, ValueError):
        raise InputError(
            f"The client certificate of [{access.role}] cannot be used; expected client_cert_file as "
            "PKCS #12, or as PEM with its own key there or in client_key_file, and for an encrypted key "
            "the right client_key_password_file or client_key_password_env."
        ) from None
    return context


def _load_pkcs12(context: ssl.SSLContext, data: bytes, password: str) -> None:
    """`ssl` reads only PEM files, so the key passes through one, under a password that is then forgotten."""
    from cryptography.hazmat.primitives import serialization
    from cryptography.hazmat.primitives.serialization import pkcs12

    key, certificate, chain = pkcs12.load_key_and_certificates(data, password.encode() or None)
    if key is None or certificate is None:
        raise ValueError
    pem, once = serialization.Encoding.PEM, secrets.token_hex().encode()
    parts = [each.public_bytes(pem) for each in (certificate, *chain)]
    parts.append(
        key.private_bytes(pem, serialization.PrivateFormat.PKCS8, serialization.BestAvailableEncryption(once))
    )
    with TemporaryDirectory() as folder:
        (path := Path(folder) / "client.pem").write_bytes(b"".join(parts))
        context.load_cert_chain(path, password=once)
