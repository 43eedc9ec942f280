FROM node:22-bookworm-slim AS node

FROM rust:1.95-bookworm AS build
COPY --from=node /usr/local/bin/node /usr/local/bin/
COPY --from=node /usr/local/lib/node_modules/npm /usr/local/lib/node_modules/npm
RUN ln -s ../lib/node_modules/npm/bin/npm-cli.js /usr/local/bin/npm
WORKDIR /src
COPY . .
# CI=true makes a failed playground bundle an error, so that no image falls back to the CDN unnoticed.
RUN --mount=type=cache,target=/usr/local/cargo/registry \
    --mount=type=cache,target=/src/target \
    CI=true cargo build --release --locked -p schemagate \
    && cp target/release/schemagate /usr/local/bin/

FROM debian:bookworm-slim
# curl is for the health check.
RUN apt-get update \
    && apt-get install -y --no-install-recommends ca-certificates curl \
    && rm -rf /var/lib/apt/lists/* \
    && useradd --uid 10001 --user-group --no-create-home --shell /usr/sbin/nologin schemagate \
    && install -d -o schemagate -g schemagate -m 0700 /data /objects
COPY --from=build /usr/local/bin/schemagate /usr/local/bin/
COPY LICENSE-APACHE LICENSE-MIT /usr/share/doc/schemagate/
# Numeric, so that an orchestrator can tell that it is not root.
USER 10001:10001
ENV SCHEMAGATE_LISTEN=0.0.0.0:4000 \
    SCHEMAGATE_DATA_DIR=/data
VOLUME /data
EXPOSE 4000
HEALTHCHECK --interval=10s --timeout=3s --start-period=30s \
    CMD curl --fail --silent --show-error --noproxy '*' "http://127.0.0.1:${SCHEMAGATE_LISTEN##*:}/readyz"
ENTRYPOINT ["schemagate"]
CMD ["serve"]
