"""The signed assertions of SMART Backend Services."""

import time
import uuid
from typing import Any

import jwt
from cryptography.exceptions import UnsupportedAlgorithm
from cryptography.hazmat.primitives.asymmetric import ec, rsa
from cryptography.hazmat.primitives.serialization import load_pem_private_key

from fhir_orderset.errors import InputError
from orderset_fhir.client.access import Access
from orderset_fhir.client.answers import json_object, objects

LIFETIME_SECONDS = 240
"""Under the five minutes allowed, so that a clock that runs a little ahead does no harm."""


class Signer:
    """Signs with a PEM, JWK or JWKS private key: RS384 for RSA, ES384 for P-384."""

    def __init__(self, access: Access) -> None:
        key, own_id = _private_key(access.secret("private_key"), access.key_id)
        if isinstance(key, rsa.RSAPrivateKey):
            self.algorithm = "RS384"
        elif isinstance(key, ec.EllipticCurvePrivateKey) and isinstance(key.curve, ec.SECP384R1):
            self.algorithm = "ES384"
        else:
            raise InputError(
                f"The private key of [{access.role}] is not an unencrypted RSA or P-384 private key "
                "in PEM, JWK or JWKS form, or its JWKS lacks the key_id."
            )
        self._key = key
        self._key_id = access.key_id or own_id
        self._client_id = access.client_id
        if not self._key_id:
            raise InputError(f"Give {access.role}.key_id, the id under which the server knows the key.")

    def assertion(self, token_url: str) -> str:
        claims = {
            "iss": self._client_id,
            "sub": self._client_id,
            "aud": token_url,
            "jti": str(uuid.uuid4()),
            "exp": int(time.time()) + LIFETIME_SECONDS,
        }
        return jwt.encode(claims, self._key, self.algorithm, headers={"kid": self._key_id})


def _private_key(text: str, key_id: str | None) -> tuple[Any, str | None]:
    try:
        if not text.startswith("{"):
            return load_pem_private_key(text.replace("\\n", "\n").encode(), None), None
        document = json_object(text.encode())
        for key in objects(document.get("keys", document)):
            if "d" in key and (key_id is None or key.get("kid", key_id) == key_id):
                return jwt.PyJWK(key).key, key.get("kid")
    except (ValueError, TypeError, UnsupportedAlgorithm, jwt.PyJWTError):
        pass
    return None, None
