# Set POSTGRES_PASSWORD in .env first: see docs/deployment.md.
name: hubmarket

x-hubmarket: &hubmarket
  build: .
  init: true
  restart: unless-stopped
  environment:
    HUBMARKET_DATABASE_URL: postgresql://hubmarket@postgres:5432/hubmarket
    HUBMARKET_BROKER_URL: redis://redis:6379/0
    HUBMARKET_SMTP_URL: ${HUBMARKET_SMTP_URL:-}
    HUBMARKET_MAIL_FROM: ${HUBMARKET_MAIL_FROM:-}
    HUBMARKET_PUBLIC_URL: ${HUBMARKET_PUBLIC_URL:-}
    HUBMARKET_ALLOWED_NETWORKS: ${HUBMARKET_ALLOWED_NETWORKS:-}
    FORWARDED_ALLOW_IPS: ${FORWARDED_ALLOW_IPS:-127.0.0.1}
    PGPASSWORD: ${POSTGRES_PASSWORD:?set POSTGRES_PASSWORD in .env}
  depends_on:
    migrate: {condition: service_completed_successfully}
    redis: {condition: service_healthy}

x-timing: &timing
  interval: 20s
  timeout: 15s
  retries: 3
  start_period: 60s

services:
  postgres:
    image: postgres:15
    restart: unless-stopped
    environment:
      POSTGRES_USER: hubmarket
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:?set POSTGRES_PASSWORD in .env}
    volumes: ["postgres:/var/lib/postgresql/data"]
    healthcheck:
      <<: *timing
      test: [CMD, pg_isready, --host, 127.0.0.1, --username, hubmarket]
      interval: 5s

  redis:
    image: redis:7
    restart: unless-stopped
    # The queue holds only hints, so it needs no disk.
    command: [redis-server, --save, ""]
    healthcheck:
      <<: *timing
      test: [CMD, redis-cli, ping]
      interval: 5s

  migrate:
    <<: *hubmarket
    command: [hubmarket, migrate]
    restart: "no"
    depends_on:
      postgres: {condition: service_healthy}

  api:
    <<: *hubmarket
    command: [hubmarket, serve, --host, 0.0.0.0, --port, "8000"]
    ports: ["${HUBMARKET_LISTEN:-127.0.0.1:8000}:8000"]
    healthcheck:
      <<: *timing
      test: [CMD, python, -c, "import urllib.request as u; u.urlopen('http://127.0.0.1:8000/readyz')"]

  worker:
    <<: *hubmarket
    command: [hubmarket, worker]
    healthcheck:
      <<: *timing
      test: [CMD, hubmarket, health, worker]

  scheduler:
    <<: *hubmarket
    command: [hubmarket, scheduler]
    healthcheck:
      <<: *timing
      test: [CMD, hubmarket, health, scheduler]

volumes:
  postgres:
