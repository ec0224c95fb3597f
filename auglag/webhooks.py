"""The receiver's side of a webhook."""

from collections.abc import Mapping

from standardwebhooks import Webhook, WebhookVerificationError
from standardwebhooks.webhooks import EmptyWebhookSecretError

from auglag.errors import BadArgument, BadSignature
from auglag.records import Json


def verify_webhook(body: bytes | str, headers: Mapping[str, str], secret: str) -> Json:
    """The notice, if this secret signed it in the last five minutes. Raises BadSignature.

    `body` is the request's exactly as it came, and `secret` is `Client.webhook_secret()`.
    """
    try:
        verifier = Webhook(secret)
    except (ValueError, EmptyWebhookSecretError):
        raise BadArgument("a webhook's secret is `whsec_` and then Base64") from None
    try:
        return dict(verifier.verify(body, dict(headers.items())))
    except WebhookVerificationError as error:
        raise BadSignature(f"this is no notice from the service: {str(error).lower()}") from None
