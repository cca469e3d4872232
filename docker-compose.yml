# `docker compose up` needs no set-up. docs/deployment.md explains the variables.
name: sega

x-settings: &settings
  SEGA_DATABASE_URL: postgresql://sega:${POSTGRES_PASSWORD:-sega}@postgres:5432/sega
  SEGA_REDIS_URL: redis://redis:6379/0
  SEGA_STORAGE_URL: /var/lib/sega/storage
  SEGA_WARM_UP: "false"

x-sega: &sega
  build: .
  init: true
  restart: unless-stopped
  volumes:
    - storage:/var/lib/sega/storage
  depends_on:
    migrate:
      condition: service_completed_successfully
    redis:
      condition: service_healthy

services:
  api:
    <<: *sega
    command: [sega, serve, --no-worker, --host, 0.0.0.0, --port, "8000"]
    environment:
      <<: *settings
      # The address that the port is published on. Any but loopback needs a token.
      SEGA_PUBLISHED_ON: ${SEGA_PUBLISHED_ON:-127.0.0.1}
      SEGA_TOKEN: ${SEGA_TOKEN:-}
      SEGA_ALLOWED_HOSTS: ${SEGA_ALLOWED_HOSTS:-}
      SEGA_MAX_UPLOAD: ${SEGA_MAX_UPLOAD:-}
      SEGA_MAX_READ_MEMORY: ${SEGA_MAX_READ_MEMORY:-}
      SEGA_MAX_READ_SECONDS: ${SEGA_MAX_READ_SECONDS:-}
      SEGA_MAX_FIT_MEMORY: ${SEGA_MAX_FIT_MEMORY:-}
      SEGA_MAX_ANALYSIS_SECONDS: ${SEGA_MAX_ANALYSIS_SECONDS:-}
    ports:
      - ${SEGA_PUBLISHED_ON:-127.0.0.1}:${SEGA_PORT:-8000}:8000
    healthcheck:
      test: [CMD, python, -c, "import urllib.request as r; r.build_opener(r.ProxyHandler({})).open('http://127.0.0.1:8000/healthz')"]
      interval: 10s
      timeout: 10s
      start_period: 30s

  worker:
    <<: *sega
    command: [sega, worker]
    environment:
      <<: *settings
      SEGA_THREADS: ${SEGA_THREADS:-}
      SEGA_SCHEDULER: ${SEGA_SCHEDULER:-}
      SEGA_HEARTBEAT_FILE: /var/lib/sega/heartbeat
    healthcheck:
      test: [CMD-SHELL, 'test -n "$$(find "$$SEGA_HEARTBEAT_FILE" -mmin -1)"']
      interval: 10s
      timeout: 5s
      start_period: 30s

  # SEGA_SCHEDULER=tcp://scheduler:8786 docker compose --profile cluster up --scale dask-worker=4
  # Dask runs whatever it is sent, so its ports are never published.
  scheduler:
    build: .
    profiles: [cluster]
    init: true
    restart: unless-stopped
    command: [dask, scheduler, --host, 0.0.0.0, --port, "8786", --no-dashboard, --dashboard-address, "127.0.0.1:0"]

  dask-worker:
    <<: *sega
    profiles: [cluster]
    command: [dask, worker, "tcp://scheduler:8786", --no-dashboard, --dashboard-address, "127.0.0.1:0"]

  migrate:
    build: .
    command: [sega, migrate]
    environment: *settings
    depends_on:
      postgres:
        condition: service_healthy

  # Saves nothing: the database is the truth, and the queue is rebuilt from it.
  redis:
    image: redis:7.2-alpine
    command: [redis-server, --port, "6379", --save, ""]
    restart: unless-stopped
    healthcheck:
      test: [CMD, redis-cli, -p, "6379", ping]
      interval: 2s
      timeout: 5s
      retries: 15

  postgres:
    image: postgres:15-alpine
    restart: unless-stopped
    environment:
      POSTGRES_USER: sega
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:-sega}
      POSTGRES_DB: sega
    volumes:
      - database:/var/lib/postgresql/data
    healthcheck:
      test: [CMD, pg_isready, -h, 127.0.0.1, -p, "5432", -U, sega]
      interval: 2s
      timeout: 5s
      retries: 30

volumes:
  database:
  storage:
