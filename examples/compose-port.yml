# Opens the server of docker-compose.yml to this machine, behind a password of letters and digits:
#   AMOFLOW_REDIS_PASSWORD=... docker compose -f docker-compose.yml -f examples/compose-port.yml up
x-password: &password
  environment:
    AMOFLOW_REDIS_URL: unix://:${AMOFLOW_REDIS_PASSWORD:?choose a password}@/data/redis.sock

services:
  redis:
    command: >-
      redis-server --requirepass ${AMOFLOW_REDIS_PASSWORD:?choose a password}
      --unixsocket /data/redis.sock --unixsocketperm 666
      --appendonly yes --appendfsync always --maxmemory-policy noeviction
    environment:
      REDISCLI_AUTH: ${AMOFLOW_REDIS_PASSWORD:?choose a password}
    ports:
      - "127.0.0.1:6379:6379"
  clusterer: *password
  encoder: *password
  solver: *password
  demo: *password
  client: *password
