"""A node's Ed25519 key, with a self-signed certificate that carries it and the node's name.

Every frame is signed, so that is left to libsodium, which takes half as long as OpenSSL.
"""

import datetime
from pathlib import Path

from cryptography import x509
from cryptography.exceptions import UnsupportedAlgorithm
from cryptography.hazmat.primitives import serialization
from cryptography.hazmat.primitives.asymmetric.ed25519 import Ed25519PrivateKey, Ed25519PublicKey
from cryptography.x509.oid import NameOID
from nacl.bindings import crypto_sign, crypto_sign_open, crypto_sign_seed_keypair
from nacl.exceptions import BadSignatureError

from .errors import ProtocolError, TaxonetError
from .files import write_private
from .ids import id_of_key

SIGNATURE_BYTES = 64
_KEY_BYTES = 32


class Identity:
    def __init__(self, path: Path) -> None:
        self.path = path
        pem = path.read_bytes()
        try:
            key = serialization.load_pem_private_key(pem, password=None)
            subject = x509.load_pem_x509_certificate(pem).subject
            self.name = str(subject.get_attributes_for_oid(NameOID.COMMON_NAME)[0].value)
        except (ValueError, TypeError, IndexError, UnsupportedAlgorithm):
            key = None
        if not isinstance(key, Ed25519PrivateKey):
            raise TaxonetError(f"{path} is damaged. Restore it from a backup")
        self._key = key
        self.public_key, self._secret = crypto_sign_seed_keypair(key.private_bytes_raw())
        self.id = id_of_key(self.public_key)

    @classmethod
    def create(cls, path: Path, name: str) -> "Identity":
        return cls._written(path, Ed25519PrivateKey.generate(), name, replace=False)

    def renamed(self, name: str) -> "Identity":
        """The same key, and so the same id, under a new certificate."""
        return self._written(self.path, self._key, name, replace=True)

    @classmethod
    def _written(
        cls, path: Path, key: Ed25519PrivateKey, name: str, *, replace: bool
    ) -> "Identity":
        subject = x509.Name([x509.NameAttribute(NameOID.COMMON_NAME, name)])
        # Peers check the key against the id and ignore the rest, dates included.
        certificate = x509.CertificateBuilder(
            issuer_name=subject,
            subject_name=subject,
            public_key=key.public_key(),
            serial_number=x509.random_serial_number(),
            not_valid_before=datetime.datetime(2000, 1, 1),
            not_valid_after=datetime.datetime(9999, 12, 31),
        ).sign(key, None)
        pem = serialization.Encoding.PEM
        secret = key.private_bytes(
            pem, serialization.PrivateFormat.PKCS8, serialization.NoEncryption()
        )
        write_private(path, secret + certificate.public_bytes(pem), replace=replace)
        return cls(path)

    def sign(self, data: bytes) -> bytes:
        return crypto_sign(data, self._secret)[:SIGNATURE_BYTES]


def is_signed(public_key: bytes, signature: bytes, data: bytes) -> bool:
    if len(public_key) != _KEY_BYTES or len(signature) != SIGNATURE_BYTES:
        return False
    try:
        crypto_sign_open(signature + data, public_key)
    except BadSignatureError:
        return False
    return True


def certificate_key(der: bytes) -> bytes:
    try:
        key = x509.load_der_x509_certificate(der).public_key()
    except (ValueError, UnsupportedAlgorithm, x509.InvalidVersion) as error:
        raise ProtocolError("unreadable certificate") from error
    if not isinstance(key, Ed25519PublicKey):
        raise ProtocolError("the certificate has no Ed25519 key")
    return key.public_bytes_raw()
