package io.kerncast.edge.mqtt;

import io.netty.handler.ssl.SslContext;
import java.util.function.Supplier;
import org.jspecify.annotations.Nullable;

/**
 * What carries MQTT on one port.
 *
 * @param tls gives the current certificate; null for a port without TLS
 */
public record Transport(@Nullable Supplier<SslContext> tls, boolean isWebSocket) {}
