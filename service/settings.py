"""The API's settings, on top of those that every role shares."""

from dataclasses import replace
from typing import Annotated

import orjson
from pydantic import ByteSize, Field, ValidationInfo, field_validator
from pydantic_core import PydanticUseDefault
from pydantic_settings import NoDecode

from service.accounts import Account, AccountSettings, Key, accounts_of
from service.webhooks.addresses import parse_address
from solver.limits import Limits
from worker.settings import Settings
from worker.store.pieces import LONGEST_VALUE

Words = Annotated[tuple[str, ...], NoDecode]


class ServiceSettings(Settings):
    host: str = "127.0.0.1"
    port: int = Field(8000, ge=0, le=65_535)

    api_keys: Annotated[tuple[Key, ...], NoDecode] = Field((), repr=False)
    accounts: Annotated[dict[str, AccountSettings], NoDecode] = Field(default_factory=dict, repr=False)
    allow_keyless: bool = False
    allowed_hosts: Words = ()

    webhook_urls: Words = ()
    webhook_timeout_seconds: float = Field(15.0, gt=0, le=600)

    max_body: ByteSize = Field(ByteSize(64 * 2**20), gt=0, le=LONGEST_VALUE)
    max_buffered: ByteSize = Field(ByteSize(256 * 2**20), gt=0)
    max_stall_seconds: float = Field(30.0, gt=0)
    max_check_seconds: float = Field(120.0, gt=0)
    max_queued: int = Field(20_000, ge=1)
    max_batch: int = Field(10_000, ge=1)
    max_rate: float = Field(5000.0, gt=0)

    @property
    def limits(self) -> Limits:
        return replace(super().limits, max_file_bytes=self.max_body)

    @property
    def has_keys(self) -> bool:
        return bool(self.api_keys or self.accounts)

    @property
    def storage_limit(self) -> int | None:
        """Another's Redis has none unless it is given."""
        return self.max_storage if "max_storage" in self.model_fields_set else None

    @property
    def all_accounts(self) -> list[Account]:
        return accounts_of(self.accounts, self.api_keys, self.storage_limit)

    @property
    def quotas(self) -> dict[str, int]:
        """As `Ledger.set_quotas` takes them."""
        quotas = {"storage:all": self.storage_limit}
        for account in self.all_accounts:
            quotas |= {
                f"storage:{account.id}": account.max_storage,
                f"running:{account.id}": account.max_running,
            }
        return {name: int(limit) for name, limit in quotas.items() if limit}

    @field_validator("port", mode="before")
    @classmethod
    def _ignore_a_link(cls, value: object) -> object:
        """Kubernetes sets AUGLAG_PORT=tcp://ADDRESS:PORT in every pod, if a service is named auglag."""
        if isinstance(value, str) and value.startswith("tcp://"):
            raise PydanticUseDefault
        return value

    @field_validator("api_keys", "allowed_hosts", "webhook_urls", mode="before")
    @classmethod
    def _split(cls, value: object) -> object:
        if not isinstance(value, str):
            return value
        if not (words := value.replace(",", " ").split()):
            raise ValueError("expected one or more, separated by commas")
        return words

    @field_validator("accounts", mode="before")
    @classmethod
    def _from_json(cls, value: object) -> object:
        try:
            return orjson.loads(value) if isinstance(value, str) else value
        except orjson.JSONDecodeError as error:
            example = '{"planning": {"keys": ["KEY"]}}'
            raise ValueError(f"expected JSON such as {example}; see character {error.pos + 1}") from None

    @field_validator("accounts")
    @classmethod
    def _are_distinct(cls, named: dict[str, AccountSettings], info: ValidationInfo) -> object:
        accounts_of(named, info.data.get("api_keys", ()), None)
        return named

    @field_validator("webhook_urls")
    @classmethod
    def _are_addresses(cls, urls: tuple[str, ...]) -> tuple[str, ...]:
        if any(parse_address(url).query for url in urls):
            raise ValueError("an allowed address has no query")
        return urls
