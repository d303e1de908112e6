package io.kerncast.edge.mqtt;

import static io.kerncast.edge.mqtt.Violation.require;
import static java.util.concurrent.TimeUnit.SECONDS;

import io.kerncast.client.net.Endpoints;
import io.kerncast.edge.limits.Backlog;
import io.kerncast.edge.metrics.Close;
import io.kerncast.edge.metrics.Log;
import io.kerncast.edge.metrics.Metrics;
import io.netty.buffer.ByteBuf;
import io.netty.channel.ChannelHandlerContext;
import io.netty.channel.ChannelInboundHandlerAdapter;
import io.netty.channel.socket.SocketChannel;
import io.netty.handler.codec.mqtt.MqttConnectMessage;
import io.netty.handler.codec.mqtt.MqttMessage;
import io.netty.handler.codec.mqtt.MqttMessageType;
import io.netty.handler.ssl.NotSslRecordException;
import java.io.IOException;
import java.net.InetSocketAddress;
import javax.net.ssl.SSLException;
import org.jspecify.annotations.Nullable;

/** One client's socket: when it is read, when its time is up, and how it ends. */
final class Connection extends ChannelInboundHandlerAdapter {
  /** Something done for this connection, whose failure is to end no other. */
  interface Work {
    void run() throws Violation;
  }

  private static final int CONNECT_SECONDS = 10;
  private static final int OBSTRUCTION_SECONDS = 30;
  private static final int MAX_CONNECT_BYTES = 128 << 10;

  private final Connections connections;
  private final Services services;
  private final SocketChannel channel;
  private final InetSocketAddress address;
  private final Decoder decoder;
  private final Framer framer;
  private final Output output;
  private final long openedAtNanos = System.nanoTime();
  private long heardAtNanos = openedAtNanos;
  private @Nullable Attachment attachment;
  private @Nullable String clientId;
  private long silenceNanos;
  private long maxPacketBytes = Long.MAX_VALUE;
  private boolean version5;
  private boolean isAccepted;
  private boolean isPaused;
  private boolean isReading;
  private boolean isOpen = true;

  Connection(Connections connections, Services services, SocketChannel channel, Decoder decoder) {
    this.connections = connections;
    this.services = services;
    this.channel = channel;
    this.address = channel.remoteAddress();
    this.decoder = decoder;
    this.framer = new Framer(connections.intake, this::proceed);
    this.output = new Output(channel, services.store(), this::proceed);
  }

  @Override
  public void channelRead(ChannelHandlerContext context, Object message) {
    ByteBuf bytes = (ByteBuf) message;
    if (isOpen) {
      heardAtNanos = System.nanoTime();
      framer.append(bytes);
    }
    bytes.release();
    read();
  }

  /** Not passed on: the decoder would ask for more, though reading is paused. */
  @Override
  public void channelReadComplete(ChannelHandlerContext context) {}

  @Override
  public void channelWritabilityChanged(ChannelHandlerContext context) {
    if (channel.isWritable()) {
      channel.eventLoop().execute(this::proceed);
    }
  }

  /** Stops taking packets until {@link #resume}. */
  void pause() {
    isPaused = true;
  }

  void resume() {
    isPaused = false;
    heardAtNanos = System.nanoTime();
    proceed();
  }

  private void proceed() {
    if (isOpen && attachment != null) {
      guard(attachment::pump);
    }
    read();
  }

  private void read() {
    if (isReading || !isOpen) {
      return;
    }
    isReading = true;
    guard(this::takePackets);
    isReading = false;
    if (isOpen) {
      channel.config().setAutoRead(!isPaused && !output.isBehind() && !framer.awaitsRoom());
    }
  }

  private void takePackets() throws Violation {
    for (int type; isOpen && !isPaused && !output.isBehind() && (type = framer.nextType()) >= 0; ) {
      boolean isConnect = type == MqttMessageType.CONNECT.value();
      require(
          isConnect == (attachment == null),
          Close.PROTOCOL_ERROR,
          "CONNECT must be the first packet, and come once");
      int limit = services.limits().packetBytes();
      if (!framer.hasPacket(isConnect ? Math.min(limit, MAX_CONNECT_BYTES) : limit)
          || mustWait(type)) {
        return;
      }
      ByteBuf bytes = framer.take();
      if (isConnect) {
        version5 = Decoder.asksForVersion5(bytes);
      }
      MqttMessage packet = decoder.decode(channel.pipeline().context(this), bytes, version5);
      if (attachment == null) {
        connect((MqttConnectMessage) packet);
      } else {
        attachment.handle(packet);
      }
    }
  }

  /** Packets that make work for the disk or the kernel broker wait while those are behind. */
  private boolean mustWait(int type) {
    if (type == MqttMessageType.PUBLISH.value()
        || type == MqttMessageType.SUBSCRIBE.value()
        || type == MqttMessageType.CONNECT.value()) {
      for (Backlog backlog : services.backlogs()) {
        if (backlog.isFull()) {
          pause();
          backlog.whenRoom(this::resume);
          return true;
        }
      }
    }
    return false;
  }

  private void connect(MqttConnectMessage packet) throws Violation {
    Hello hello = Hello.of(packet);
    clientId = hello.clientId();
    maxPacketBytes = hello.maxPacketBytes();
    silenceNanos = SECONDS.toNanos(hello.keepAliveSeconds()) * 3 / 2;
    pause();
    connections.admit(
        this,
        hello.clientId(),
        packet.payload(),
        () -> {
          attachment = new Attachment(this, services, output, hello);
          attachment.start(() -> isAccepted = true);
        });
  }

  void checkTime(long nowNanos) {
    if (isPaused || framer.awaitsRoom()) {
      // The silence is the edge's doing.
      heardAtNanos = nowNanos;
    } else if (framer.obstructionNanos(nowNanos) > SECONDS.toNanos(OBSTRUCTION_SECONDS)) {
      close(Close.TIMEOUT, "a large packet has kept others waiting " + OBSTRUCTION_SECONDS + " s");
    } else if (silenceNanos > 0 && nowNanos - heardAtNanos > silenceNanos) {
      close(Close.TIMEOUT, "nothing came for one and a half times the Keep Alive");
    }
    if (clientId == null
        && !isPaused
        && nowNanos - openedAtNanos > SECONDS.toNanos(CONNECT_SECONDS)) {
      close(Close.TIMEOUT, "no CONNECT within " + CONNECT_SECONDS + " s");
    }
  }

  void guard(Work work) {
    try {
      work.run();
    } catch (Violation e) {
      close(e.reason, String.valueOf(e.getMessage()));
    } catch (RuntimeException e) {
      fail(e);
    }
  }

  private void fail(Throwable error) {
    StackTraceElement[] trace = error.getStackTrace();
    Log.limited(Log.printable(error.toString()) + (trace.length > 0 ? " at " + trace[0] : ""));
    close(Close.INTERNAL_ERROR, "the edge failed to serve this connection");
  }

  @Override
  public void exceptionCaught(ChannelHandlerContext context, Throwable error) {
    if (attachment == null) {
      abort(error);
    } else {
      // It can come in the midst of a write, while sessions are being walked.
      channel.eventLoop().execute(() -> abort(error));
    }
  }

  private void abort(Throwable error) {
    if (error.getCause() instanceof SSLException tls) {
      // That message is a dump of what came, which can hold a password.
      String cause = tls instanceof NotSslRecordException ? "not TLS" : tls.getMessage();
      close(Close.TLS_ERROR, Log.printable(String.valueOf(cause)));
    } else if (!(error instanceof IOException)) {
      fail(error);
    }
    output.abort();
  }

  @Override
  public void channelInactive(ChannelHandlerContext context) {
    end();
  }

  boolean isOpen() {
    return isOpen;
  }

  /** Tells the client why where MQTT has a way to, and the operator always. */
  void close(Close reason, String cause) {
    if (!isOpen) {
      return;
    }
    services.metrics().close(reason);
    if (reason != Close.SHUTTING_DOWN) {
      Log.limited("Closed " + this + ": " + Metrics.label(reason) + ": " + cause);
    }
    end();
    output.close(Packets.farewell(reason, cause, version5, isAccepted, maxPacketBytes));
  }

  /** After the client's DISCONNECT. Acknowledgements that are still owed go first. */
  void hangUp() {
    end();
    services.store().whenStored(output::finish);
  }

  private void end() {
    if (isOpen) {
      isOpen = false;
      framer.clear();
      connections.ended(this);
      if (attachment != null) {
        attachment.leave();
      }
    }
  }

  @Override
  public String toString() {
    String from = Endpoints.format(address);
    return clientId == null ? from : "client " + Log.printable(clientId) + " at " + from;
  }
}
