package io.kerncast.edge.mqtt;

import static java.util.concurrent.TimeUnit.SECONDS;

import io.kerncast.edge.store.Store;
import io.netty.buffer.ByteBuf;
import io.netty.buffer.ByteBufInputStream;
import io.netty.buffer.Unpooled;
import io.netty.channel.ChannelFuture;
import io.netty.channel.socket.SocketChannel;
import io.netty.handler.codec.mqtt.MqttMessage;
import io.netty.handler.ssl.SslHandler;
import io.netty.handler.stream.ChunkedStream;
import org.jspecify.annotations.Nullable;

/** One connection's writes: gathered into few system calls, and never much of them buffered. */
@SuppressWarnings("FutureReturnValueIgnored") // A write that fails closes the channel.
final class Output {
  /** What may wait for the socket. A larger packet is fed to it in pieces of this size. */
  static final int BUFFER_BYTES = 8192;

  private static final int MAX_REPLIES = 128;
  private static final int LINGER_SECONDS = 2;

  private final SocketChannel channel;
  private final Store store;
  private final Runnable onProgress;
  private int replies;
  private boolean isStreaming;
  private boolean isFlushDue;
  private boolean isClosed;

  Output(SocketChannel channel, Store store, Runnable onProgress) {
    this.channel = channel;
    this.store = store;
    this.onProgress = onProgress;
  }

  boolean isWritable() {
    return !isStreaming && channel.isWritable();
  }

  /** Whether so many replies are unsent that no more requests should be read. */
  boolean isBehind() {
    return replies >= MAX_REPLIES;
  }

  /** Sends it once all that has changed so far is stored, so a reply never promises too much. */
  void reply(MqttMessage packet) {
    replies++;
    store.whenStored(
        () ->
            write(packet)
                .addListener(
                    _ -> {
                      if (replies-- == MAX_REPLIES) {
                        channel.eventLoop().execute(onProgress);
                      }
                    }));
  }

  void publish(ByteBuf[] parts, int bytes) {
    if (bytes <= BUFFER_BYTES) {
      ByteBuf packet = channel.alloc().ioBuffer(bytes);
      for (ByteBuf part : parts) {
        packet.writeBytes(part);
      }
      write(packet);
    } else {
      isStreaming = true;
      ByteBuf whole = Unpooled.wrappedBuffer(parts);
      write(new ChunkedStream(new ByteBufInputStream(whole, true), BUFFER_BYTES))
          .addListener(
              _ -> {
                isStreaming = false;
                channel.eventLoop().execute(onProgress);
              });
    }
  }

  private ChannelFuture write(Object packet) {
    if (isClosed && packet instanceof MqttMessage) {
      return channel.newSucceededFuture();
    }
    ChannelFuture written = channel.write(packet);
    if (!isWritable()) {
      channel.flush();
    } else if (!isFlushDue) {
      isFlushDue = true;
      channel.eventLoop().execute(this::flush);
    }
    return written;
  }

  private void flush() {
    isFlushDue = false;
    channel.flush();
  }

  /**
   * Closing with input unread would reset the connection, and the client could lose the last
   * packet. So the edge goes on reading for a moment.
   */
  void close(@Nullable MqttMessage last) {
    channel.flush();
    if (!isWritable()) {
      abort();
      return;
    }
    isClosed = true;
    channel.config().setAutoRead(true);
    channel
        .writeAndFlush(last == null ? Unpooled.EMPTY_BUFFER : last)
        .addListener(_ -> endOutput());
    channel.eventLoop().schedule(this::abort, LINGER_SECONDS, SECONDS);
  }

  private void endOutput() {
    SslHandler tls = channel.pipeline().get(SslHandler.class);
    if (tls == null) {
      channel.shutdownOutput();
    } else {
      tls.closeOutbound().addListener(_ -> channel.shutdownOutput());
    }
  }

  void finish() {
    channel.flush();
    abort();
  }

  void abort() {
    isClosed = true;
    channel.close();
  }
}
