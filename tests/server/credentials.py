"""Keys, certificates and an authority, with which a test guards its server."""

import ipaddress
import ssl
from datetime import UTC, datetime, timedelta
from urllib.parse import parse_qsl

from botocore.auth import SigV4Auth
from botocore.awsrequest import AWSRequest
from botocore.credentials import Credentials
from cryptography import x509
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import ec, rsa

from tests.server.faulty import Reply, outcome

KEYS = {"RS384": rsa.generate_private_key(65537, 2048), "ES384": ec.generate_private_key(ec.SECP384R1())}
DISCOVERY = ".well-known/smart-configuration"


def pem(key):
    return key.private_bytes(
        serialization.Encoding.PEM, serialization.PrivateFormat.PKCS8, serialization.NoEncryption()
    ).decode()


def demand(server, header):
    def fault(request):
        sent = request.headers["Authorization"]
        return None if sent == header else Reply(outcome(f"Refused {sent}"), 401)

    server.fault = fault


class Authority:
    """Guards a server with tokens that are each good for a number of requests."""

    def __init__(self, server, *, uses=10**6, life=300, host=None, **discovery):
        self.grants, self.uses = [], {}
        self.url = f"{(host or server).origin}/token"

        def fault(request):
            if request.path == DISCOVERY:
                return Reply({"token_endpoint": self.url, **discovery})
            if request.path == "token":
                self.grants.append(dict(parse_qsl(request.body.decode())))
                self.uses[f"Bearer token-{len(self.grants)}"] = uses
                return Reply(
                    {"access_token": f"token-{len(self.grants)}", "expires_in": life, "scope": "some"}
                )
            if self.uses.get(request.headers["Authorization"], 0) <= 0:
                return Reply(outcome("Token expired"), 401)
            self.uses[request.headers["Authorization"]] -= 1
            return None

        server.fault = (host or server).fault = fault


def certificate(subject, key, issuer, issuer_key, extension):
    names = [x509.Name([x509.NameAttribute(x509.NameOID.COMMON_NAME, name)]) for name in (issuer, subject)]
    now, day = datetime.now(UTC), timedelta(days=1)
    builder = x509.CertificateBuilder(
        *names, key.public_key(), x509.random_serial_number(), now - day, now + day
    )
    signed = builder.add_extension(extension, critical=False).sign(issuer_key, hashes.SHA256())
    return signed.public_bytes(serialization.Encoding.PEM).decode()


def hospital_tls(folder, clients=ssl.CERT_NONE):
    """A server's context. Writes hospital-ca.pem, and client.pem and client-key.pem from that authority."""
    root, key = KEYS["RS384"], KEYS["ES384"]
    host = x509.SubjectAlternativeName([x509.IPAddress(ipaddress.ip_address("127.0.0.1"))])
    files = {
        "hospital-ca.pem": certificate("CA", root, "CA", root, x509.BasicConstraints(True, None)),
        "server.pem": certificate("EHR", key, "CA", root, host) + pem(key),
        "client.pem": certificate("job", key, "CA", root, x509.BasicConstraints(False, None)),
        "client-key.pem": pem(key),
    }
    for name, text in files.items():
        (folder / name).write_text(text)
    tls = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    tls.load_cert_chain(folder / "server.pem")
    tls.load_verify_locations(folder / "hospital-ca.pem")
    tls.verify_mode = clients
    return tls


AWS = {"AWS_ACCESS_KEY_ID": "MADEUPKEY", "AWS_SECRET_ACCESS_KEY": "madeup", "AWS_SESSION_TOKEN": "hush/hush="}


def demand_signature(server, region):
    """As AWS checks one: from the request as it came, with its query decoded and escaped anew."""

    def fault(request):
        names = str(request.headers["Authorization"]).partition("SignedHeaders=")[2].partition(",")[0]
        headers = {name: request.headers[name] for name in names.split(";") if name}
        path, _, query = request.target.partition("?")
        seen = AWSRequest(request.method, server.origin + path, headers, request.body, parse_qsl(query))
        seen.context["timestamp"] = request.headers["X-Amz-Date"]
        checker = SigV4Auth(Credentials(*AWS.values()), "healthlake", region)
        canonical = checker.canonical_request(seen)
        if names and request.headers["Authorization"].endswith(
            checker.signature(checker.string_to_sign(seen, canonical), seen)
        ):
            return None
        return Reply({"message": f"The signature should have been of {canonical}"}, 403)

    server.fault = fault
