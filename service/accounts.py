"""Who owns jobs and models: an account with its keys and quotas."""

import hashlib
from dataclasses import dataclass
from typing import Annotated

from pydantic import AfterValidator, BaseModel, ByteSize, ConfigDict, Field

KEYLESS_OWNER = "local"


def _fits_in_a_header(key: str) -> str:
    if not (key and key.isascii() and key.isprintable() and key == key.strip()):
        raise ValueError("a key is printable ASCII")
    return key


Key = Annotated[str, AfterValidator(_fits_in_a_header)]


class AccountSettings(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True)

    keys: tuple[Key, ...] = Field(repr=False)
    id: str | None = Field(None, pattern=f"^([0-9a-f]{{32}}|{KEYLESS_OWNER})$")
    max_storage: ByteSize | None = Field(None, gt=0)
    max_running: int | None = Field(None, ge=1)


@dataclass(frozen=True)
class Account:
    id: str
    """The `owner` of its records."""
    name: str | None
    digests: tuple[bytes, ...]
    """Of its keys, which themselves are never stored."""
    max_storage: int | None
    max_running: int | None


def digest(key: str) -> bytes:
    return hashlib.sha256(key.encode()).digest()


def accounts_of(
    named: dict[str, AccountSettings], keys: tuple[str, ...], max_storage: int | None
) -> list[Account]:
    """Each of the other keys is an account without a name. With none of either, all callers share one.

    Raises ValueError.
    """
    given = [(name, each.id or digest(f"account\0{name}").hex()[:32], each) for name, each in named.items()]
    single = [(digest(key).hex()[:32], AccountSettings(keys=(key,))) for key in dict.fromkeys(keys)]
    everyone = [*given, *((None, *each) for each in single)] or [
        (None, KEYLESS_OWNER, AccountSettings(keys=()))
    ]
    # So that no account fills the store unless the operator lets it.
    share = max_storage // 2 if max_storage and len(everyone) > 1 else max_storage
    accounts = [
        Account(owner, name, tuple({*map(digest, each.keys)}), each.max_storage or share, each.max_running)
        for name, owner, each in everyone
    ]
    digests = [each for account in accounts for each in account.digests]
    if len(set(digests)) < len(digests):
        raise ValueError("a key is in two accounts, or in one and in AUGLAG_API_KEYS")
    if len({account.id for account in accounts}) < len(accounts):
        raise ValueError("two accounts have one id, or one has that of a key in AUGLAG_API_KEYS")
    return accounts
