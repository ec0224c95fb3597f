# AUGLAG_API_KEYS=... docker compose up --build --scale worker=4

# A setting without a value is passed on from the shell or from .env, if it is set there.
x-settings: &settings
  AUGLAG_REDIS_URL: redis://redis:6379/0
  AUGLAG_RETENTION_SECONDS:
  AUGLAG_LEASE_SECONDS:
  AUGLAG_DRAIN_SECONDS:
  AUGLAG_LOG_LEVEL:
  AUGLAG_LOG_FORMAT:
  AUGLAG_MAX_BODY:
  AUGLAG_MAX_BUFFERED:
  AUGLAG_MAX_STALL_SECONDS:
  AUGLAG_MAX_CHECK_SECONDS:
  AUGLAG_MAX_DEPTH:
  AUGLAG_MAX_VARIABLES:
  AUGLAG_MAX_TERMS:
  AUGLAG_MAX_TIME_LIMIT:
  AUGLAG_MAX_MEMORY:
  AUGLAG_MAX_STORAGE: ${AUGLAG_MAX_STORAGE:-2gb}
  AUGLAG_MAX_BATCH:
  AUGLAG_MAX_QUEUED:
  AUGLAG_MAX_RATE:

x-auglag: &auglag
  build: .
  restart: unless-stopped
  stop_grace_period: 15s
  depends_on:
    redis:
      condition: service_healthy

services:
  redis:
    image: redis:7-alpine
    # Each job reaches the disk before it is acknowledged, and a full Redis refuses new jobs, not old ones.
    command: ["redis-server", "--appendonly", "yes", "--appendfsync", "always",
              "--maxmemory", "${AUGLAG_MAX_STORAGE:-2gb}", "--maxmemory-policy", "noeviction"]
    restart: unless-stopped
    volumes:
      - jobs:/data
    healthcheck:
      test: ["CMD", "redis-cli", "ping"]
      interval: 2s
      retries: 30

  api:
    <<: *auglag
    command: ["api"]
    ports:
      - "127.0.0.1:8000:8000"
    environment:
      <<: *settings
      # The API does not start without one of these three.
      AUGLAG_API_KEYS:
      AUGLAG_ACCOUNTS:
      AUGLAG_ALLOW_KEYLESS:
      AUGLAG_ALLOWED_HOSTS: ${AUGLAG_ALLOWED_HOSTS:-api}
      AUGLAG_WEBHOOK_URLS:
      AUGLAG_WEBHOOK_TIMEOUT_SECONDS:

  worker:
    <<: *auglag
    command: ["worker"]
    environment:
      <<: *settings
      AUGLAG_WORKERS: "1"
    # The image's check asks the API, which a worker does not run; the API's /readyz counts the workers.
    healthcheck:
      disable: true

volumes:
  jobs:
