# Packages dist/, so run `make build` first.
ARG BASE=debian:12-slim
FROM ${BASE}

RUN apt-get update \
    && apt-get install --yes --no-install-recommends libbpf1 \
    && rm -rf /var/lib/apt/lists/* /var/cache/apt/*.bin /var/cache/apt/archives/*.deb \
    && groupadd --gid 65532 kerncast \
    && useradd --uid 65532 --gid 65532 --no-create-home --home-dir /tmp --shell /usr/sbin/nologin kerncast \
    && ln -s /opt/kerncast/bin/kerncast /usr/local/bin/kerncast

COPY dist/ /opt/kerncast/

LABEL org.opencontainers.image.title="Kerncast" \
      org.opencontainers.image.description="Publish/subscribe whose fan-out runs in the Linux kernel" \
      org.opencontainers.image.licenses="Apache-2.0"
# Only the agent needs root, and its pods ask for it.
USER 65532
ENTRYPOINT ["kerncast"]
