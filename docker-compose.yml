x-amoflow: &amoflow
  build: .
  init: true
  environment:
    AMOFLOW_REDIS_URL: redis://redis:6379
  depends_on:
    redis:
      condition: service_healthy

services:
  redis:
    image: redis:7
    command:
      - redis-server
      - --appendonly
      - "yes"
      - --appendfsync
      - always
      - --maxmemory-policy
      - noeviction
    restart: unless-stopped
    ports:
      - "127.0.0.1:6379:6379"
    volumes:
      - jobs:/data
    healthcheck:
      test: [CMD-SHELL, "redis-cli ping | grep -q PONG"]
      interval: 2s
      retries: 60

  clusterer:
    <<: *amoflow
    command: [amoflow, worker, clusterer]
    restart: unless-stopped

  encoder:
    <<: *amoflow
    command: [amoflow, worker, encoder]
    restart: unless-stopped

  solver:
    <<: *amoflow
    command: [amoflow, worker, solver]
    restart: unless-stopped

  demo:
    <<: *amoflow
    # 20 is the exit code for UNSAT.
    command:
      - sh
      - -c
      - >-
        amoflow generate pigeonhole --holes 12 | amoflow produce - --job demo
        && amoflow solve --job demo; test $$? -eq 20

volumes:
  jobs:
