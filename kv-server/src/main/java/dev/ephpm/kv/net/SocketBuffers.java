package dev.ephpm.kv.net;

import io.netty.buffer.ByteBuf;
import io.netty.buffer.ByteBufAllocator;
import io.netty.buffer.Unpooled;
import io.netty.channel.DefaultMaxMessagesRecvByteBufAllocator;
import io.netty.channel.unix.Socket;
import java.io.IOException;
import java.nio.ByteBuffer;

/**
 * One thread's pair of buffers for plain sockets. A connection is done with each before the next
 * has its turn, so a request and its reply need no pooled buffer, queue entry or promise.
 */
final class SocketBuffers extends DefaultMaxMessagesRecvByteBufAllocator {
  private static final int READS_PER_TURN = 4;
  private static final int WRITE_BYTES = 256 << 10;

  private final ByteBuf in =
      Unpooled.unreleasableBuffer(
          Unpooled.wrappedBuffer(ByteBuffer.allocateDirect(IoLoop.READ_BYTES)));
  private final ByteBuffer out = ByteBuffer.allocateDirect(WRITE_BYTES);

  SocketBuffers() {
    super(READS_PER_TURN);
  }

  @Override
  @SuppressWarnings("deprecation") // The interface names the type that it has deprecated.
  public Handle newHandle() {
    return new MaxMessageHandle() {
      @Override
      public int guess() {
        return IoLoop.READ_BYTES;
      }

      @Override
      public ByteBuf allocate(ByteBufAllocator allocator) {
        return in.clear();
      }
    };
  }

  /** Sends what the socket takes without waiting, and returns how many bytes that was. */
  int send(Socket socket, byte[] bytes, int offset, int length) throws IOException {
    int sent = 0;
    while (sent < length) {
      int piece = Math.min(length - sent, WRITE_BYTES);
      out.put(0, bytes, offset + sent, piece);
      int taken = socket.send(out, 0, piece);
      sent += taken;
      if (taken < piece) {
        break;
      }
    }
    return sent;
  }
}
