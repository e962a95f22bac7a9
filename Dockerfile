# The jars are the same for every architecture, so the build runs on the builder's own.
FROM --platform=$BUILDPLATFORM eclipse-temurin:17-jdk AS build
COPY . /src
RUN release=$(/src/bin/build) && cp -R "$release" /release && rm /release/lib/*.jsa

FROM eclipse-temurin:17-jre
COPY --from=build /release /opt/ephpm-kv
COPY docker/ephpm-kv.toml /etc/ephpm-kv/ephpm-kv.toml
RUN /opt/ephpm-kv/bin/ephpm-kv prepare \
 && ln -s /opt/ephpm-kv/bin/ephpm-kv /usr/local/bin/ephpm-kv \
 && groupadd --gid 10001 ephpm-kv \
 && useradd --uid 10001 --gid 10001 --home-dir /tmp --shell /usr/sbin/nologin ephpm-kv \
 && install -d -o 10001 -g 10001 -m 0700 /data

# By number, so that Kubernetes can tell that it is not root.
USER 10001:10001
WORKDIR /data
VOLUME /data
ENV EPHPM_KV_CONFIG=/etc/ephpm-kv/ephpm-kv.toml
EXPOSE 6379 8080 7946
HEALTHCHECK --start-period=15m CMD ["bash", "-c", "exec 3<>/dev/tcp/127.0.0.1/8080 && printf 'GET /_ephpm/ready HTTP/1.0\\r\\n\\r\\n' >&3 && head -n 1 <&3 | grep -q ' 200 '"]

# The launcher replaces itself with Java, whose largest heap follows the container's memory limit.
ENTRYPOINT ["/opt/ephpm-kv/bin/ephpm-kv"]
CMD ["serve"]
