package io.kerncast.edge.mqtt;

import static io.kerncast.edge.metrics.CloseReason.WEBSOCKET_ERROR;
import static io.kerncast.edge.mqtt.ProtocolViolation.require;

import io.netty.buffer.ByteBuf;
import io.netty.buffer.Unpooled;
import io.netty.channel.ChannelHandlerContext;
import io.netty.channel.ChannelInboundHandlerAdapter;
import io.netty.handler.codec.http.websocketx.CloseWebSocketFrame;
import io.netty.handler.codec.http.websocketx.PongWebSocketFrame;
import io.netty.handler.codec.http.websocketx.WebSocketCloseStatus;
import io.netty.handler.codec.http.websocketx.WebSocketFrameDecoder;

/**
 * Passes on the payload of a client's WebSocket frames (RFC 6455) as it arrives. Netty's decoder
 * would hold each whole frame first, outside the memory pool for incoming packets.
 */
@SuppressWarnings("FutureReturnValueIgnored") // A write that fails closes the channel.
final class WebSocketReader extends ChannelInboundHandlerAdapter implements WebSocketFrameDecoder {
  private static final int CONTINUATION = 0;
  private static final int BINARY = 2;
  private static final int CLOSE = 8;
  private static final int PING = 9;
  private static final int PONG = 10;
  private static final int MAX_CONTROL_BYTES = 125;
  private static final int MASK_BYTES = 4;

  private final ByteBuf header = Unpooled.buffer(14);
  private final ByteBuf control = Unpooled.buffer(0);
  private long length;
  private long position;
  private boolean isInPayload;
  private boolean hasEnded;

  @Override
  public void channelRead(ChannelHandlerContext context, Object message) {
    ByteBuf in = (ByteBuf) message;
    try {
      while (in.isReadable() && !hasEnded) {
        if (isInPayload) {
          readPayload(context, in);
        } else {
          readHeader(in.readByte());
        }
        if (isInPayload && position == length) {
          endFrame(context);
        }
      }
    } catch (ProtocolViolation e) {
      hasEnded = true;
      context.fireExceptionCaught(e);
    } finally {
      in.release();
    }
  }

  private int opcode() {
    return header.getByte(0) & 0x0F;
  }

  private void readHeader(byte next) throws ProtocolViolation {
    if (header.writeByte(next).writerIndex() < 2) {
      return;
    }
    require((header.getByte(0) & 0x70) == 0, WEBSOCKET_ERROR, "a frame's reserved bits are set");
    require(header.getByte(1) < 0, WEBSOCKET_ERROR, "a frame is not masked");
    int shortLength = header.getByte(1) & 0x7F;
    int lengthBytes = shortLength == 127 ? 8 : shortLength == 126 ? 2 : 0;
    if (header.writerIndex() < 2 + lengthBytes + MASK_BYTES) {
      return;
    }
    length =
        lengthBytes == 8
            ? header.getLong(2)
            : lengthBytes == 2 ? header.getUnsignedShort(2) : shortLength;
    switch (opcode()) {
      case CONTINUATION, BINARY -> require(length >= 0, WEBSOCKET_ERROR, "a frame is too long");
      case CLOSE, PING, PONG ->
          require(shortLength <= MAX_CONTROL_BYTES, WEBSOCKET_ERROR, "a control frame is too long");
      default -> throw new ProtocolViolation(WEBSOCKET_ERROR, "MQTT needs binary frames");
    }
    position = 0;
    isInPayload = true;
  }

  private void readPayload(ChannelHandlerContext context, ByteBuf in) {
    byte[] bytes = new byte[(int) Math.min(in.readableBytes(), length - position)];
    in.readBytes(bytes);
    int mask = header.writerIndex() - MASK_BYTES;
    for (int i = 0; i < bytes.length; i++) {
      bytes[i] ^= header.getByte(mask + (int) (position++ % MASK_BYTES));
    }
    if (opcode() >= CLOSE) {
      control.writeBytes(bytes);
    } else {
      context.fireChannelRead(Unpooled.wrappedBuffer(bytes));
    }
  }

  private void endFrame(ChannelHandlerContext context) {
    if (opcode() == CLOSE) {
      hasEnded = true;
      context.channel().writeAndFlush(new CloseWebSocketFrame(WebSocketCloseStatus.NORMAL_CLOSURE));
      context.channel().close();
    } else if (opcode() == PING && context.channel().isWritable()) {
      context.channel().writeAndFlush(new PongWebSocketFrame(control.copy()));
    }
    header.clear();
    control.clear();
    isInPayload = false;
  }
}
