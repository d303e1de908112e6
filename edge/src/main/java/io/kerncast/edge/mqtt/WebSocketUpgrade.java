package io.kerncast.edge.mqtt;

import static java.nio.charset.StandardCharsets.UTF_8;

import io.kerncast.edge.log.LogText;
import io.kerncast.edge.metrics.CloseReason;
import io.netty.buffer.ByteBuf;
import io.netty.buffer.Unpooled;
import io.netty.channel.ChannelHandlerContext;
import io.netty.channel.ChannelOutboundHandlerAdapter;
import io.netty.channel.ChannelPipeline;
import io.netty.channel.ChannelPromise;
import io.netty.channel.SimpleChannelInboundHandler;
import io.netty.handler.codec.http.DefaultFullHttpResponse;
import io.netty.handler.codec.http.FullHttpRequest;
import io.netty.handler.codec.http.FullHttpResponse;
import io.netty.handler.codec.http.HttpHeaderNames;
import io.netty.handler.codec.http.HttpObjectAggregator;
import io.netty.handler.codec.http.HttpResponseStatus;
import io.netty.handler.codec.http.HttpServerCodec;
import io.netty.handler.codec.http.HttpVersion;
import io.netty.handler.codec.http.websocketx.BinaryWebSocketFrame;
import io.netty.handler.codec.http.websocketx.WebSocketFrameDecoder;
import io.netty.handler.codec.http.websocketx.WebSocketHandshakeException;
import io.netty.handler.codec.http.websocketx.WebSocketServerHandshaker13;

/** Answers a connection's HTTP request, and from then on carries its bytes in WebSocket frames. */
@SuppressWarnings("FutureReturnValueIgnored") // A write that fails closes the channel.
final class WebSocketUpgrade extends SimpleChannelInboundHandler<FullHttpRequest> {
  private static final String SUBPROTOCOLS = "mqtt,mqttv3.1";
  private static final int MAX_LINE_BYTES = 8192;

  /** Browsers send the cookies of the host's other services too. */
  private static final int MAX_HEADER_BYTES = 16_384;

  private static final class Handshaker extends WebSocketServerHandshaker13 {
    Handshaker() {
      super("", SUBPROTOCOLS, false, Integer.MAX_VALUE);
    }

    @Override
    protected WebSocketFrameDecoder newWebsocketDecoder() {
      return new WebSocketReader();
    }
  }

  private static final class BinaryFrames extends ChannelOutboundHandlerAdapter {
    @Override
    public void write(ChannelHandlerContext context, Object message, ChannelPromise promise) {
      context.write(
          message instanceof ByteBuf bytes && bytes.isReadable()
              ? new BinaryWebSocketFrame(bytes)
              : message,
          promise);
    }
  }

  private WebSocketUpgrade() {}

  static void addTo(ChannelPipeline pipeline) {
    pipeline.addLast(
        new HttpServerCodec(MAX_LINE_BYTES, MAX_HEADER_BYTES, MAX_LINE_BYTES),
        new HttpObjectAggregator(0),
        new WebSocketUpgrade());
  }

  @Override
  protected void channelRead0(ChannelHandlerContext context, FullHttpRequest request) {
    if (request.decoderResult().isFailure()) {
      refuse(context, "the request is not HTTP, or its header is over 16 KiB");
    } else if (!"13".equals(request.headers().get(HttpHeaderNames.SEC_WEBSOCKET_VERSION))) {
      refuse(context, "this port serves only MQTT over WebSockets, version 13");
    } else {
      try {
        new Handshaker().handshake(context.channel(), request);
        context.pipeline().replace(this, null, new BinaryFrames());
      } catch (WebSocketHandshakeException e) {
        refuse(context, LogText.printable(String.valueOf(e.getMessage())));
      }
    }
  }

  private static void refuse(ChannelHandlerContext context, String cause) {
    FullHttpResponse response =
        new DefaultFullHttpResponse(
            HttpVersion.HTTP_1_1,
            HttpResponseStatus.BAD_REQUEST,
            Unpooled.copiedBuffer(cause + "\n", UTF_8));
    response
        .headers()
        .set(HttpHeaderNames.CONTENT_TYPE, "text/plain; charset=utf-8")
        .set(HttpHeaderNames.CONNECTION, "close")
        .set(HttpHeaderNames.SEC_WEBSOCKET_VERSION, "13")
        .setInt(HttpHeaderNames.CONTENT_LENGTH, response.content().readableBytes());
    context.writeAndFlush(response);
    context.fireExceptionCaught(new ProtocolViolation(CloseReason.WEBSOCKET_ERROR, cause));
  }
}
