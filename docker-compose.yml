# There are no default secrets. Make them once and keep them, since the database remembers its first password:
#   export SCHEMAGATE_ADMIN_TOKEN=$(openssl rand -hex 32) SCHEMAGATE_MASTER_KEY=$(openssl rand -hex 32)
#   export POSTGRES_PASSWORD=$(openssl rand -hex 32)
# The password goes into a URL, so it must not need escaping.
services:
  gateway-1: &gateway
    build: .
    environment:
      SCHEMAGATE_ADMIN_TOKEN: "${SCHEMAGATE_ADMIN_TOKEN:?set it to a long random string}"
      SCHEMAGATE_MASTER_KEY: "${SCHEMAGATE_MASTER_KEY:?set it to 32 or more random characters}"
      SCHEMAGATE_OBJECT_STORE: /objects
      SCHEMAGATE_DATABASE_URL: "postgres://schemagate:${POSTGRES_PASSWORD:?set it to a long random hex string}@postgres:5432/schemagate"
      SCHEMAGATE_REDIS_URL: redis://redis:6379
    ports:
      # Loopback only, because the gateway speaks plain HTTP: publish it through a proxy that adds TLS.
      - "127.0.0.1:4000:4000"
    volumes:
      - objects:/objects
    depends_on:
      postgres:
        condition: service_healthy
      redis:
        condition: service_healthy
    cap_drop: [ALL]
    security_opt: ["no-new-privileges:true"]
    # Longer than a request may take, so that shutdown can finish those in flight.
    stop_grace_period: 35s
    restart: unless-stopped

  gateway-2:
    <<: *gateway
    ports:
      - "127.0.0.1:4001:4000"

  postgres:
    image: postgres:15-bookworm
    user: postgres
    environment:
      POSTGRES_DB: schemagate
      POSTGRES_USER: schemagate
      POSTGRES_PASSWORD: "${POSTGRES_PASSWORD:?set it to a long random hex string}"
    volumes:
      - postgres-data:/var/lib/postgresql/data
    healthcheck:
      # Over TCP, because the temporary server of the first start already answers on the socket.
      test: [CMD, pg_isready, --host=127.0.0.1, --username=schemagate, --dbname=schemagate]
      interval: 5s
      timeout: 3s
      retries: 12
    restart: unless-stopped

  redis:
    image: redis:7-bookworm
    user: redis
    # Nothing in Redis needs to outlive it.
    command: [redis-server, --save, "", --appendonly, "no"]
    healthcheck:
      test: [CMD, redis-cli, ping]
      interval: 5s
      timeout: 3s
      retries: 12
    restart: unless-stopped

volumes:
  objects:
  postgres-data:
