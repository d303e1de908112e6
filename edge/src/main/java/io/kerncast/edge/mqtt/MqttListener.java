package io.kerncast.edge.mqtt;

import static io.kerncast.edge.mqtt.ProtocolViolation.require;
import static java.util.Objects.requireNonNull;
import static java.util.Objects.requireNonNullElse;

import io.kerncast.client.net.Endpoints;
import io.kerncast.edge.access.AccessRules;
import io.kerncast.edge.access.Passwords;
import io.kerncast.edge.access.TopicAccess;
import io.kerncast.edge.metrics.CloseReason;
import io.netty.bootstrap.ServerBootstrap;
import io.netty.channel.AdaptiveRecvByteBufAllocator;
import io.netty.channel.Channel;
import io.netty.channel.ChannelFuture;
import io.netty.channel.ChannelInitializer;
import io.netty.channel.ChannelOption;
import io.netty.channel.EventLoop;
import io.netty.channel.WriteBufferWaterMark;
import io.netty.channel.socket.SocketChannel;
import io.netty.channel.socket.nio.NioServerSocketChannel;
import io.netty.handler.codec.mqtt.MqttConnectPayload;
import io.netty.handler.codec.mqtt.MqttEncoder;
import io.netty.handler.ssl.SslContext;
import io.netty.handler.stream.ChunkedWriteHandler;
import java.io.IOException;
import java.net.InetSocketAddress;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.HashSet;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.concurrent.Executor;
import java.util.function.Supplier;
import org.jspecify.annotations.Nullable;

/** Accepts connections, checks their passwords, and enforces the connection limit. */
public final class MqttListener {
  /** Sockets beyond the limit, so that a client can get its refusal or take over its session. */
  public static final int SPARE_SOCKETS = 256;

  private final IntakeAllocator intake;

  private final ConnectionContext context;
  private final EventLoop loop;
  private final Executor workers;
  private final List<Channel> serverChannels = new ArrayList<>();
  private final Set<MqttConnection> open = new HashSet<>();
  private final Map<MqttConnection, String> users = new HashMap<>();
  private @Nullable Passwords passwords;
  private @Nullable AccessRules rules;
  private int sockets;

  /**
   * @param workers for the slow work of handshakes and password checks
   * @param passwords null to let anyone in
   */
  public MqttListener(
      ConnectionContext context, EventLoop loop, Executor workers, @Nullable Passwords passwords) {
    this.context = context;
    this.loop = loop;
    this.workers = workers;
    this.passwords = passwords;
    intake =
        new IntakeAllocator(context.metrics().watch("intake", context.limits().intakePool()), loop);
    context.metrics().gauge("connections", users::size);
  }

  /**
   * Binds the port, but accepts nothing before {@link #start}. Do not call it on the event loop.
   */
  public void bind(InetSocketAddress address, Transport transport) throws IOException {
    ChannelFuture bound =
        new ServerBootstrap()
            .group(loop)
            .channel(NioServerSocketChannel.class)
            .option(ChannelOption.AUTO_READ, false)
            .childOption(ChannelOption.SO_KEEPALIVE, true)
            .childOption(
                ChannelOption.RCVBUF_ALLOCATOR,
                new AdaptiveRecvByteBufAllocator(64, 1024, PacketFramer.READ_BYTES))
            .childOption(
                ChannelOption.WRITE_BUFFER_WATER_MARK,
                new WriteBufferWaterMark(PacketWriter.BUFFER_BYTES / 2, PacketWriter.BUFFER_BYTES))
            .childHandler(
                new ChannelInitializer<SocketChannel>() {
                  @Override
                  protected void initChannel(SocketChannel channel) {
                    accept(channel, transport);
                  }
                })
            .bind(address)
            .awaitUninterruptibly();
    if (!bound.isSuccess()) {
      throw new IOException(
          "cannot listen on TCP " + Endpoints.format(address) + ": " + bound.cause().getMessage(),
          bound.cause());
    }
    serverChannels.add(bound.channel());
  }

  IntakeAllocator intake() {
    return intake;
  }

  public void start() {
    serverChannels.forEach(channel -> channel.config().setAutoRead(true));
  }

  private void accept(SocketChannel channel, Transport transport) {
    if (sockets >= context.limits().connections() + SPARE_SOCKETS) {
      context.metrics().close(CloseReason.SERVER_BUSY);
      var _ = channel.close();
      return;
    }
    sockets++;
    var _ = channel.closeFuture().addListener(_ -> sockets--);
    Supplier<SslContext> tls = transport.tls();
    if (tls != null) {
      channel.pipeline().addLast(tls.get().newHandler(channel.alloc(), workers));
    }
    if (transport.isWebSocket()) {
      WebSocketUpgrade.addTo(channel.pipeline());
    }
    MqttConnection connection = new MqttConnection(this, context, channel);
    open.add(connection);
    channel.pipeline().addLast(new ChunkedWriteHandler(), MqttEncoder.INSTANCE, connection);
  }

  /**
   * Runs the action, possibly later, if the client is admitted. Otherwise closes the connection.
   */
  void authenticate(
      MqttConnection connection,
      String clientId,
      MqttConnectPayload login,
      MqttConnection.Action action) {
    Passwords checked = passwords;
    String user = login.userName();
    if (checked == null) {
      connection.guard(() -> admit(connection, clientId, "", action));
    } else if (user == null) {
      connection.close(CloseReason.NOT_AUTHORIZED, "a user name and a password are needed");
    } else {
      byte[] password = requireNonNullElse(login.passwordInBytes(), new byte[0]);
      workers.execute(
          () -> {
            boolean isCorrect = checked.accepts(user, password);
            MqttConnection.Action finish =
                () -> {
                  require(
                      isCorrect && isUnchanged(checked, user),
                      CloseReason.BAD_PASSWORD,
                      "the user name or the password is wrong");
                  admit(connection, clientId, user, action);
                };
            loop.execute(() -> connection.guard(finish));
          });
    }
  }

  private void admit(
      MqttConnection connection, String clientId, String user, MqttConnection.Action action)
      throws ProtocolViolation {
    if (connection.isOpen()) {
      int limit = context.limits().connections();
      require(
          users.size() < limit || context.sessions().isConnected(clientId),
          CloseReason.SERVER_BUSY,
          "the limit of " + limit + " connections is reached");
      users.put(connection, user);
      action.run();
    }
  }

  void onClosed(MqttConnection connection) {
    open.remove(connection);
    users.remove(connection);
  }

  /** Switches to new passwords, and disconnects the users whose entry has changed or gone. */
  public void usePasswords(Passwords changed) {
    Passwords before = passwords;
    passwords = changed;
    Map.copyOf(users)
        .forEach(
            (connection, user) -> {
              if (before == null || !isUnchanged(before, user)) {
                connection.close(CloseReason.NOT_AUTHORIZED, "the user's password has changed");
              }
            });
  }

  /** Switches to new rules, which then apply to connected clients too. */
  public void useRules(AccessRules changed) {
    rules = changed;
  }

  TopicAccess accessOf(@Nullable String user, String clientId) {
    return rules == null
        ? TopicAccess.ALL
        : (topic, use) -> requireNonNull(rules).allows(user, clientId, topic, use);
  }

  private boolean isUnchanged(Passwords before, String user) {
    return passwords != null && passwords.hasSameEntry(before, user);
  }

  public void checkTimeouts() {
    long now = System.nanoTime();
    List.copyOf(open).forEach(connection -> connection.checkTimeouts(now));
  }

  public void closeAll() {
    for (Channel channel : serverChannels) {
      var _ = channel.close();
    }
    List.copyOf(open)
        .forEach(each -> each.close(CloseReason.SHUTTING_DOWN, "the edge is stopping"));
  }
}
