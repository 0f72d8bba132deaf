# Set POSTGRES_PASSWORD in .env first: see docs/deploy/install.md.
name: hubmarket

x-hubmarket: &hubmarket
  build: .
  init: true
  restart: unless-stopped
  stop_grace_period: 1m
  environment:
    HUBMARKET_DATABASE_URL: ${HUBMARKET_DATABASE_URL:-postgresql://hubmarket@postgres:5432/hubmarket}
    HUBMARKET_BROKER_URL: ${HUBMARKET_BROKER_URL:-redis://redis:6379/0}
    HUBMARKET_POOL_SIZE: ${HUBMARKET_POOL_SIZE:-}
    HUBMARKET_SWEEP_SECONDS: ${HUBMARKET_SWEEP_SECONDS:-}
    HUBMARKET_LEASE_SECONDS: ${HUBMARKET_LEASE_SECONDS:-}
    HUBMARKET_REQUESTS_PER_SECOND: ${HUBMARKET_REQUESTS_PER_SECOND:-}
    HUBMARKET_BID_BYTES: ${HUBMARKET_BID_BYTES:-}
    HUBMARKET_SOLVER_SECONDS: ${HUBMARKET_SOLVER_SECONDS:-}
    HUBMARKET_CLEARING_SECONDS: ${HUBMARKET_CLEARING_SECONDS:-}
    HUBMARKET_SMTP_URL: ${HUBMARKET_SMTP_URL:-}
    HUBMARKET_MAIL_FROM: ${HUBMARKET_MAIL_FROM:-}
    HUBMARKET_PUBLIC_URL: ${HUBMARKET_PUBLIC_URL:-}
    HUBMARKET_ALLOWED_NETWORKS: ${HUBMARKET_ALLOWED_NETWORKS:-}
    HUBMARKET_BACKUP_DIR: /backups
    # A proxy on the host arrives from the gateway of the network below.
    FORWARDED_ALLOW_IPS: ${FORWARDED_ALLOW_IPS:-${HUBMARKET_SUBNET:-172.29.83.0/24}}
    PGPASSWORD: ${POSTGRES_PASSWORD:?set POSTGRES_PASSWORD in .env}
  depends_on:
    migrate: {condition: service_completed_successfully}
    redis: {condition: service_healthy}

x-postgres-tool: &postgres-tool
  image: postgres:15
  profiles: [tools]
  working_dir: /backups
  volumes: ["${HUBMARKET_BACKUP_DIR:-./backups}:/backups"]
  environment:
    PGHOST: postgres
    PGUSER: hubmarket
    PGDATABASE: hubmarket
    PGPASSWORD: ${POSTGRES_PASSWORD:?set POSTGRES_PASSWORD in .env}
  depends_on:
    postgres: {condition: service_healthy}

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
    stop_grace_period: 1m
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
    volumes: ["${HUBMARKET_BACKUP_DIR:-./backups}:/backups:ro"]
    ports: ["${HUBMARKET_LISTEN:-127.0.0.1:8000}:8000"]
    healthcheck:
      <<: *timing
      test: [CMD, python, -c, "import urllib.request as u; u.urlopen('http://127.0.0.1:8000/readyz')"]

  worker:
    <<: *hubmarket
    command: [hubmarket, worker]
    # As long as a clearing may take. An idle worker stops at once.
    stop_grace_period: ${HUBMARKET_CLEARING_SECONDS:-1800}s
    healthcheck:
      <<: *timing
      test: [CMD, hubmarket, health, worker]

  scheduler:
    <<: *hubmarket
    command: [hubmarket, scheduler]
    healthcheck:
      <<: *timing
      test: [CMD, hubmarket, health, scheduler]

  backup:
    <<: *postgres-tool
    entrypoint:
      - sh
      - -ec
      - |
        umask 077
        file=hubmarket-$$(date -u +%Y%m%d-%H%M%S).dump
        trap 'rm -f "$$file.part"' EXIT
        pg_dump --format=custom --file="$$file.part"
        mv "$$file.part" "$$file"
        echo "$$file"

  # Fills a new database, and only then swaps the names. The old one is kept.
  restore:
    <<: *postgres-tool
    entrypoint:
      - sh
      - -ec
      - |
        file=$${1:?name a file among the backups}
        stamp=$$(date -u +%Y%m%d_%H%M%S)_$$$$
        new=$${PGDATABASE}_new_$$stamp
        createdb --encoding=UTF8 --template=template0 "$$new"
        trap 'dropdb --if-exists "$$new" 2>/dev/null' EXIT
        pg_restore --single-transaction --no-owner --dbname="$$new" -- "$$file"
        psql --quiet --dbname=postgres --command="ALTER DATABASE $$PGDATABASE RENAME TO $${PGDATABASE}_until_$$stamp;
          ALTER DATABASE $$new RENAME TO $$PGDATABASE"
        echo "Restored. What was there before is in the database $${PGDATABASE}_until_$$stamp."
      - restore

networks:
  default:
    ipam:
      config: [{subnet: "${HUBMARKET_SUBNET:-172.29.83.0/24}"}]

volumes:
  postgres:
