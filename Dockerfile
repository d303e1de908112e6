# Builds Kerncast from its sources. To package the dist/ of `make build` instead, which BuildKit and
# buildah can do, add: --build-context dist=dist
ARG BASE=debian:12-slim
ARG BUILDER=${BASE}
ARG JDK=eclipse-temurin:25-jdk

FROM ${JDK} AS jdk

FROM ${BUILDER} AS build
ENV JAVA_HOME=/opt/java/openjdk LC_ALL=C.UTF-8
COPY --from=jdk /opt/java/openjdk /opt/java/openjdk
WORKDIR /src
# The tools have a layer of their own, which outlives a change to the sources.
COPY .ci/need .ci/need
RUN .ci/need clang-19 libbpf-dev libc6-dev make maven
COPY . .
RUN make dist/bin/kerncast

FROM scratch AS dist
COPY --from=build /src/dist/ /

FROM ${BASE}

RUN apt-get update \
    && apt-get install --yes --no-install-recommends libbpf1 \
    && rm -rf /var/lib/apt/lists/* /var/cache/apt/*.bin /var/cache/apt/archives/*.deb \
    && groupadd --gid 65532 kerncast \
    && useradd --uid 65532 --gid 65532 --no-create-home --home-dir /tmp --shell /usr/sbin/nologin kerncast \
    && ln -s /opt/kerncast/bin/kerncast /usr/local/bin/kerncast

COPY --from=dist / /opt/kerncast/

LABEL org.opencontainers.image.title="Kerncast" \
      org.opencontainers.image.description="Publish/subscribe whose fan-out runs in the Linux kernel" \
      org.opencontainers.image.licenses="Apache-2.0"
# Only the agent needs root, and its pods ask for it.
USER 65532
ENTRYPOINT ["kerncast"]
