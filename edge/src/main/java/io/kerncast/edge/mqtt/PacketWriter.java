package io.kerncast.edge.mqtt;

import static java.util.concurrent.TimeUnit.SECONDS;

import io.kerncast.edge.store.Store;
import io.netty.buffer.ByteBuf;
import io.netty.buffer.ByteBufInputStream;
import io.netty.buffer.Unpooled;
import io.netty.channel.ChannelFuture;
import io.netty.channel.socket.SocketChannel;
import io.netty.handler.codec.http.websocketx.CloseWebSocketFrame;
import io.netty.handler.codec.http.websocketx.WebSocketCloseStatus;
import io.netty.handler.codec.mqtt.MqttMessage;
import io.netty.handler.ssl.SslHandler;
import io.netty.handler.stream.ChunkedStream;
import org.jspecify.annotations.Nullable;

/** Writes one connection's packets. It batches them into few system calls, and buffers little. */
@SuppressWarnings("FutureReturnValueIgnored") // A write that fails closes the channel.
final class PacketWriter {
  /** The most that waits for the socket. A larger packet is written in chunks of this size. */
  static final int BUFFER_BYTES = 8192;

  private static final int MAX_UNSENT_REPLIES = 128;
  private static final int LINGER_SECONDS = 2;

  private final SocketChannel channel;
  private final Store store;
  private final Runnable onProgress;
  private int unsentReplies;
  private boolean isStreaming;
  private boolean isFlushDue;
  private boolean isClosed;

  PacketWriter(SocketChannel channel, Store store, Runnable onProgress) {
    this.channel = channel;
    this.store = store;
    this.onProgress = onProgress;
  }

  boolean isWritable() {
    return !isStreaming && channel.isWritable();
  }

  /** Whether so many replies are unsent that no more requests should be read. */
  boolean isBehind() {
    return unsentReplies >= MAX_UNSENT_REPLIES;
  }

  /**
   * Sends the reply once all changes so far are stored, so that a crash cannot break its promise.
   */
  void reply(MqttMessage packet) {
    unsentReplies++;
    store.whenStored(
        () ->
            write(packet)
                .addListener(
                    _ -> {
                      if (unsentReplies-- == MAX_UNSENT_REPLIES) {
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
   * Sends a last packet and closes. The edge goes on reading for a moment, because closing with
   * unread input would reset the connection and the client could lose that packet.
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
    sendCloseFrame();
    SslHandler tls = channel.pipeline().get(SslHandler.class);
    if (tls == null) {
      channel.shutdownOutput();
    } else {
      tls.closeOutbound().addListener(_ -> channel.shutdownOutput());
    }
  }

  void flushAndClose() {
    channel.flush();
    sendCloseFrame();
    abort();
  }

  /** Without it, a browser reports an abnormal closure. */
  private void sendCloseFrame() {
    if (channel.pipeline().get(WebSocketReader.class) != null) {
      channel.writeAndFlush(new CloseWebSocketFrame(WebSocketCloseStatus.NORMAL_CLOSURE));
    }
  }

  void abort() {
    isClosed = true;
    channel.close();
  }
}
