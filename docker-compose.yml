# Needs VIEWCAST_API_KEYS and POSTGRES_PASSWORD, from the environment or a .env file: see docs/guides/deployment.md.
name: viewcast

x-store: &store
  VIEWCAST_DATABASE_URL: postgresql://viewcast@db/viewcast
  PGPASSWORD: ${POSTGRES_PASSWORD:?Set POSTGRES_PASSWORD}

x-logging: &logging
  driver: json-file
  options:
    max-size: 20m
    max-file: "5"

x-viewcast: &viewcast
  logging: *logging
  build: .
  init: true
  restart: unless-stopped
  stop_grace_period: 20s
  depends_on:
    db:
      condition: service_healthy

services:
  api:
    <<: *viewcast
    command: ["serve", "--host", "0.0.0.0", "--no-worker"]
    environment:
      <<: *store
      VIEWCAST_API_KEYS: ${VIEWCAST_API_KEYS:?Set VIEWCAST_API_KEYS}
    ports:
      - "127.0.0.1:8000:8000"

  worker:
    <<: *viewcast
    command: ["worker"]
    environment: *store
    deploy:
      replicas: 2
    # A worker serves no HTTP. The API's viewcast_job_workers metric counts those that are alive.
    healthcheck:
      disable: true

  db:
    image: postgres:17-bookworm
    logging: *logging
    restart: unless-stopped
    environment:
      POSTGRES_USER: viewcast
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:?Set POSTGRES_PASSWORD}
    volumes:
      - jobs:/var/lib/postgresql/data
    healthcheck:
      test: ["CMD", "pg_isready", "--host", "127.0.0.1", "--username", "viewcast"]
      interval: 5s
      retries: 12

volumes:
  jobs:
