package io.kerncast.edge.mqtt;

import static io.kerncast.edge.mqtt.Violation.require;
import static java.util.Objects.requireNonNullElse;

import io.kerncast.client.net.Endpoints;
import io.kerncast.edge.access.Passwords;
import io.kerncast.edge.metrics.Close;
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
import io.netty.handler.codec.mqtt.MqttDecoder;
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

/** The listening sockets, and who gets in. */
public final class Connections {
  /** Sockets beyond the limit, so that a client can be told that it is refused, or take over. */
  public static final int SPARE_SOCKETS = 256;

  private static final int LONGEST_STRING = 65_535;

  final Intake intake;

  private final Services services;
  private final EventLoop loop;
  private final Executor workers;
  private final List<Channel> listeners = new ArrayList<>();
  private final Set<Connection> open = new HashSet<>();
  private final Map<Connection, String> users = new HashMap<>();
  private @Nullable Passwords passwords;
  private int sockets;

  /**
   * @param workers for the slow work of handshakes and password checks
   * @param passwords null to let anyone in
   */
  public Connections(
      Services services, EventLoop loop, Executor workers, @Nullable Passwords passwords) {
    this.services = services;
    this.loop = loop;
    this.workers = workers;
    this.passwords = passwords;
    intake = new Intake(services.metrics().watch("intake", services.limits().intakeBudget()), loop);
    services.metrics().gauge("connections", users::size);
  }

  /** Takes the port, and accepts nothing before {@link #start}. Not for the loop's own thread. */
  public void bind(InetSocketAddress address, @Nullable Supplier<SslContext> tls)
      throws IOException {
    ChannelFuture bound =
        new ServerBootstrap()
            .group(loop)
            .channel(NioServerSocketChannel.class)
            .option(ChannelOption.AUTO_READ, false)
            .childOption(ChannelOption.SO_KEEPALIVE, true)
            .childOption(
                ChannelOption.RCVBUF_ALLOCATOR,
                new AdaptiveRecvByteBufAllocator(64, 1024, Framer.READ_BYTES))
            .childOption(
                ChannelOption.WRITE_BUFFER_WATER_MARK,
                new WriteBufferWaterMark(Output.BUFFER_BYTES / 2, Output.BUFFER_BYTES))
            .childHandler(
                new ChannelInitializer<SocketChannel>() {
                  @Override
                  protected void initChannel(SocketChannel channel) {
                    accept(channel, tls);
                  }
                })
            .bind(address)
            .awaitUninterruptibly();
    if (!bound.isSuccess()) {
      throw new IOException(
          "cannot listen on TCP " + Endpoints.format(address) + ": " + bound.cause().getMessage(),
          bound.cause());
    }
    listeners.add(bound.channel());
  }

  public void start() {
    listeners.forEach(listener -> listener.config().setAutoRead(true));
  }

  private void accept(SocketChannel channel, @Nullable Supplier<SslContext> tls) {
    if (sockets >= services.limits().connections() + SPARE_SOCKETS) {
      services.metrics().close(Close.SERVER_BUSY);
      var _ = channel.close();
      return;
    }
    sockets++;
    var _ = channel.closeFuture().addListener(_ -> sockets--);
    if (tls != null) {
      channel.pipeline().addLast(tls.get().newHandler(channel.alloc(), workers));
    }
    Decoder decoder = new Decoder();
    Connection connection = new Connection(this, services, channel, decoder);
    open.add(connection);
    channel
        .pipeline()
        .addLast(
            new ChunkedWriteHandler(),
            MqttEncoder.INSTANCE,
            connection,
            new MqttDecoder(services.limits().packetBytes(), LONGEST_STRING),
            decoder);
  }

  /** Does the work, now or later, if the client may come in. Otherwise closes the connection. */
  void admit(
      Connection connection, String clientId, MqttConnectPayload login, Connection.Work work) {
    Passwords checked = passwords;
    String user = login.userName();
    if (checked == null) {
      connection.guard(() -> enter(connection, clientId, "", work));
    } else if (user == null) {
      connection.close(Close.NOT_AUTHORIZED, "a user name and a password are needed");
    } else {
      byte[] password = requireNonNullElse(login.passwordInBytes(), new byte[0]);
      workers.execute(
          () -> {
            boolean isRight = checked.accepts(user, password);
            Connection.Work verdict =
                () -> {
                  require(
                      isRight && isUnchanged(checked, user),
                      Close.BAD_PASSWORD,
                      "the user name or the password is wrong");
                  enter(connection, clientId, user, work);
                };
            loop.execute(() -> connection.guard(verdict));
          });
    }
  }

  private void enter(Connection connection, String clientId, String user, Connection.Work work)
      throws Violation {
    if (connection.isOpen()) {
      int limit = services.limits().connections();
      require(
          users.size() < limit || services.sessions().isConnected(clientId),
          Close.SERVER_BUSY,
          "the limit of " + limit + " connections is reached");
      users.put(connection, user);
      work.run();
    }
  }

  void ended(Connection connection) {
    open.remove(connection);
    users.remove(connection);
  }

  /** Users whose entry has changed or gone must connect again. */
  public void usePasswords(Passwords changed) {
    Passwords before = passwords;
    passwords = changed;
    Map.copyOf(users)
        .forEach(
            (connection, user) -> {
              if (before == null || !isUnchanged(before, user)) {
                connection.close(Close.NOT_AUTHORIZED, "the user's password has changed");
              }
            });
  }

  private boolean isUnchanged(Passwords before, String user) {
    return passwords != null && passwords.agreesWith(before, user);
  }

  public void checkTimes() {
    long now = System.nanoTime();
    List.copyOf(open).forEach(connection -> connection.checkTime(now));
  }

  public void closeAll() {
    for (Channel listener : listeners) {
      var _ = listener.close();
    }
    List.copyOf(open).forEach(each -> each.close(Close.SHUTTING_DOWN, "the edge is stopping"));
  }
}
