"""Telling callers that their work has ended, as the Standard Webhooks specification says."""
