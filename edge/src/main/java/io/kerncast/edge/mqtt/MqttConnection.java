package io.kerncast.edge.mqtt;

import static io.kerncast.edge.mqtt.ProtocolViolation.require;
import static java.util.concurrent.TimeUnit.SECONDS;

import io.kerncast.client.net.Endpoints;
import io.kerncast.edge.access.TopicAccess;
import io.kerncast.edge.limits.ByteBacklog;
import io.kerncast.edge.log.LogText;
import io.kerncast.edge.log.ThrottledLog;
import io.kerncast.edge.metrics.CloseReason;
import io.kerncast.edge.metrics.EdgeMetrics;
import io.netty.buffer.ByteBuf;
import io.netty.channel.ChannelHandlerContext;
import io.netty.channel.ChannelInboundHandlerAdapter;
import io.netty.channel.socket.SocketChannel;
import io.netty.handler.codec.mqtt.MqttConnectMessage;
import io.netty.handler.codec.mqtt.MqttMessage;
import io.netty.handler.codec.mqtt.MqttMessageType;
import io.netty.handler.codec.mqtt.MqttVersion;
import io.netty.handler.ssl.NotSslRecordException;
import io.netty.util.AttributeKey;
import java.io.IOException;
import java.net.InetSocketAddress;
import javax.net.ssl.SSLException;
import org.jspecify.annotations.Nullable;

/**
 * One client's connection: it reads and dispatches packets, applies backpressure and timeouts, and
 * closes.
 */
final class MqttConnection extends ChannelInboundHandlerAdapter {
  /** An action for one connection. If it fails, {@link #guard} closes that connection only. */
  interface Action {
    void run() throws ProtocolViolation;
  }

  /** Where Netty's encoder looks for the connection's version. */
  private static final AttributeKey<MqttVersion> ENCODER_VERSION =
      AttributeKey.valueOf("NETTY_CODEC_MQTT_VERSION");

  private static final int CONNECT_SECONDS = 10;
  private static final int MAX_BLOCKING_SECONDS = 30;
  private static final int MAX_CONNECT_BYTES = 128 << 10;

  private final MqttListener listener;
  private final ConnectionContext context;
  private final SocketChannel channel;
  private final InetSocketAddress address;
  private final PacketDecoder decoder = new PacketDecoder();
  private final PacketFramer framer;
  private final PacketWriter writer;
  private final long openedAtNanos = System.nanoTime();
  private long lastReadNanos = openedAtNanos;
  private @Nullable SessionHandler sessionHandler;
  private @Nullable String clientId;
  private long keepAliveTimeoutNanos;
  private long maxPacketBytes = Long.MAX_VALUE;

  private boolean isAccepted;
  private boolean isPaused;
  private boolean isReading;
  private boolean isOpen = true;

  MqttConnection(MqttListener listener, ConnectionContext context, SocketChannel channel) {
    this.listener = listener;
    this.context = context;
    this.channel = channel;
    this.address = channel.remoteAddress();

    this.framer = new PacketFramer(listener.intake(), this::onProgress);
    this.writer = new PacketWriter(channel, context.store(), this::onProgress);
  }

  @Override
  public void channelRead(ChannelHandlerContext handlerContext, Object message) {
    ByteBuf bytes = (ByteBuf) message;
    if (isOpen) {
      lastReadNanos = System.nanoTime();
      framer.append(bytes);
    }
    bytes.release();
    read();
  }

  @Override
  public void channelWritabilityChanged(ChannelHandlerContext handlerContext) {
    if (channel.isWritable()) {
      channel.eventLoop().execute(this::onProgress);
    }
  }

  /** Stops processing packets until {@link #resume}. */
  void pause() {
    isPaused = true;
  }

  void resume() {
    isPaused = false;
    lastReadNanos = System.nanoTime();
    onProgress();
  }

  private void onProgress() {
    if (isOpen && sessionHandler != null) {
      guard(sessionHandler::flush);
    }
    read();
  }

  private void read() {
    if (isReading || !isOpen) {
      return;
    }
    isReading = true;
    guard(this::processPackets);
    isReading = false;
    if (isOpen) {
      channel.config().setAutoRead(!isPaused && !writer.isBehind() && !framer.awaitsMemory());
    }
  }

  private void processPackets() throws ProtocolViolation {
    for (int type; isOpen && !isPaused && !writer.isBehind() && (type = framer.nextType()) >= 0; ) {
      boolean isConnect = type == MqttMessageType.CONNECT.value();
      require(
          isConnect == (sessionHandler == null),
          CloseReason.PROTOCOL_ERROR,
          "CONNECT must be the first packet, and come once");
      int limit = context.limits().packetBytes();
      if (!framer.hasPacket(isConnect ? Math.min(limit, MAX_CONNECT_BYTES) : limit)
          || pauseForBackpressure(type)) {
        return;
      }
      MqttMessage packet = decode(framer.take());
      if (sessionHandler == null) {
        connect((MqttConnectMessage) packet);
      } else {
        sessionHandler.handle(packet);
      }
    }
  }

  private MqttMessage decode(ByteBuf packet) throws ProtocolViolation {
    try {
      return decoder.decode(packet);
    } finally {
      if (sessionHandler == null) {
        channel.attr(ENCODER_VERSION).set(decoder.version());
      }
    }
  }

  /** Packets that make work for the disk or the kernel broker wait while those are behind. */
  private boolean pauseForBackpressure(int type) {
    if (type == MqttMessageType.PUBLISH.value()
        || type == MqttMessageType.SUBSCRIBE.value()
        || type == MqttMessageType.CONNECT.value()) {
      for (ByteBacklog backlog : context.backlogs()) {
        if (backlog.isFull()) {
          pause();
          backlog.whenNotFull(this::resume);
          return true;
        }
      }
    }
    return false;
  }

  private void connect(MqttConnectMessage packet) throws ProtocolViolation {
    ConnectRequest request = ConnectRequest.of(packet);
    clientId = request.clientId();
    maxPacketBytes = request.maxPacketBytes();
    keepAliveTimeoutNanos = SECONDS.toNanos(request.keepAliveSeconds()) * 3 / 2;
    pause();
    listener.authenticate(
        this,
        request.clientId(),
        packet.payload(),
        () -> {
          Runnable open = () -> guard(() -> open(request, packet.payload().userName()));
          if (request.isIdAssigned()) {
            open.run();
          } else {
            context.claims().claim(request.clientId(), request.cleanStart(), open);
          }
        });
  }

  private void open(ConnectRequest request, @Nullable String user) throws ProtocolViolation {
    if (isOpen) {
      TopicAccess access = listener.accessOf(user, request.clientId());
      sessionHandler = new SessionHandler(this, context, writer, request, access);
      sessionHandler.start(() -> isAccepted = true);
    }
  }

  void checkTimeouts(long nowNanos) {
    if (isPaused || framer.awaitsMemory()) {
      // The edge is not reading, so the client's silence does not count.
      lastReadNanos = nowNanos;
    } else if (framer.blockingNanos(nowNanos) > SECONDS.toNanos(MAX_BLOCKING_SECONDS)) {
      close(
          CloseReason.TIMEOUT,
          "a large packet has kept others waiting " + MAX_BLOCKING_SECONDS + " s");
    } else if (keepAliveTimeoutNanos > 0 && nowNanos - lastReadNanos > keepAliveTimeoutNanos) {
      close(CloseReason.TIMEOUT, "nothing came for one and a half times the Keep Alive");
    }
    if (clientId == null
        && !isPaused
        && nowNanos - openedAtNanos > SECONDS.toNanos(CONNECT_SECONDS)) {
      close(CloseReason.TIMEOUT, "no CONNECT within " + CONNECT_SECONDS + " s");
    }
  }

  void guard(Action action) {
    try {
      action.run();
    } catch (ProtocolViolation e) {
      close(e.reason(), String.valueOf(e.getMessage()));
    } catch (RuntimeException e) {
      fail(e);
    }
  }

  private void fail(Throwable error) {
    StackTraceElement[] trace = error.getStackTrace();
    ThrottledLog.warn(
        LogText.printable(error.toString()) + (trace.length > 0 ? " at " + trace[0] : ""));
    close(CloseReason.INTERNAL_ERROR, "the edge failed to serve this connection");
  }

  @Override
  public void exceptionCaught(ChannelHandlerContext handlerContext, Throwable error) {
    if (sessionHandler == null) {
      abort(error);
    } else {
      // A failed write can report here during a delivery, which must not see its sessions change.
      channel.eventLoop().execute(() -> abort(error));
    }
  }

  private void abort(Throwable error) {
    if (error.getCause() instanceof SSLException tls) {
      // NotSslRecordException's message dumps the input, which can hold a password.
      String cause = tls instanceof NotSslRecordException ? "not TLS" : tls.getMessage();
      close(CloseReason.TLS_ERROR, LogText.printable(String.valueOf(cause)));
    } else if (error instanceof ProtocolViolation violation) {
      close(violation.reason(), String.valueOf(violation.getMessage()));
      return;
    } else if (!(error instanceof IOException)) {
      fail(error);
    }
    writer.abort();
  }

  @Override
  public void channelInactive(ChannelHandlerContext handlerContext) {
    end();
  }

  boolean isOpen() {
    return isOpen;
  }

  /** Counts and logs the reason, and tells the client if its MQTT version allows that. */
  void close(CloseReason reason, String cause) {
    if (!isOpen) {
      return;
    }
    context.metrics().close(reason);
    if (reason != CloseReason.SHUTTING_DOWN) {
      ThrottledLog.warn("Closed " + this + ": " + EdgeMetrics.label(reason) + ": " + cause);
    }
    end();
    writer.close(
        OutboundPackets.closingPacket(
            reason, cause, decoder.isVersion5(), isAccepted, maxPacketBytes));
  }

  /** Closes after the client's DISCONNECT, once the outstanding acknowledgements have been sent. */
  void onDisconnectPacket() {
    end();
    context.store().whenStored(writer::flushAndClose);
  }

  private void end() {
    if (isOpen) {
      isOpen = false;
      framer.clear();
      listener.onClosed(this);
      if (sessionHandler != null) {
        sessionHandler.onConnectionEnd();
      }
    }
  }

  @Override
  public String toString() {
    String from = Endpoints.format(address);
    return clientId == null ? from : "client " + LogText.printable(clientId) + " at " + from;
  }
}
