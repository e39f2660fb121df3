# The server has no port: on Linux, every local user can reach even one that is not published.
x-amoflow: &amoflow
  build: .
  init: true
  environment:
    AMOFLOW_REDIS_URL: unix:///data/redis.sock
  volumes:
    - jobs:/data:ro
  depends_on:
    redis:
      condition: service_healthy

x-worker: &worker
  <<: *amoflow
  restart: unless-stopped
  healthcheck:
    test:
      - CMD
      - python
      - -c
      - import http.client as h, sys; c = h.HTTPConnection('127.0.0.1', 9464, timeout=4); c.request('GET', '/health'); sys.exit(c.getresponse().status != 200)
    interval: 10s
    timeout: 5s
    start_period: 10s

services:
  redis:
    image: redis:7
    command:
      - redis-server
      - --port
      - "0"
      - --unixsocket
      - /data/redis.sock
      - --unixsocketperm
      - "666"
      - --appendonly
      - "yes"
      - --appendfsync
      - always
      - --maxmemory-policy
      - noeviction
    restart: unless-stopped
    volumes:
      - jobs:/data
    healthcheck:
      test: [CMD-SHELL, "redis-cli -s /data/redis.sock ping | grep -q PONG"]
      interval: 2s
      retries: 60

  clusterer:
    <<: *worker
    command: [amoflow, worker, clusterer, --metrics, "0.0.0.0:9464"]

  encoder:
    <<: *worker
    command: [amoflow, worker, encoder, --metrics, "0.0.0.0:9464"]

  solver:
    <<: *worker
    command: [amoflow, worker, solver, --metrics, "0.0.0.0:9464"]

  demo:
    <<: *amoflow
    # 20 is the exit code for UNSAT.
    command:
      - sh
      - -c
      - >-
        amoflow generate pigeonhole --holes 12 | amoflow produce - --job demo
        && amoflow solve --job demo; test $$? -eq 20

  # For `docker compose exec client amoflow status`. Without a service that awaits the demo's end,
  # `docker compose up --wait` would take that end for a failure.
  client:
    <<: *amoflow
    command: [sleep, infinity]
    depends_on:
      demo:
        condition: service_completed_successfully

  prometheus:
    image: prom/prometheus:v2.42.0
    profiles: [monitoring]
    command: [--config.file=/etc/prometheus/prometheus.yml, --storage.tsdb.path=/prometheus]
    restart: unless-stopped
    ports:
      - "127.0.0.1:9090:9090"
    volumes:
      - ./examples/monitoring:/etc/prometheus:ro

volumes:
  jobs:
