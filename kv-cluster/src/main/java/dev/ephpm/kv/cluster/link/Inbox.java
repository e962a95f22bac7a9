package dev.ephpm.kv.cluster.link;

import io.netty.buffer.ByteBuf;
import io.netty.buffer.ByteBufAllocator;
import io.netty.buffer.Unpooled;
import java.net.ProtocolException;
import java.security.GeneralSecurityException;
import org.jspecify.annotations.Nullable;

/** Turns received bytes back into the messages of an {@link Outbox}, one at a time. */
final class Inbox {
  /** The most plain text in one frame. */
  static final int MAX_FRAME_BYTES = 64 << 10;

  private final FrameCipher cipher;
  private final ByteBufAllocator allocator;
  private final int maxMessageBytes;
  private final ByteBuf sealed = Unpooled.buffer();
  private ByteBuf plain = Unpooled.EMPTY_BUFFER;
  private byte @Nullable [] partial;
  private int filled;

  Inbox(FrameCipher cipher, ByteBufAllocator allocator, int maxMessageBytes) {
    this.cipher = cipher;
    this.allocator = allocator;
    this.maxMessageBytes = maxMessageBytes;
  }

  void add(ByteBuf received) {
    sealed.discardSomeReadBytes().writeBytes(received);
  }

  /** Returns the next whole message, or null if more bytes are needed. */
  byte @Nullable [] poll() throws ProtocolException, GeneralSecurityException {
    while (plain.isReadable() || openFrame()) {
      if (!plain.isReadable()) {
        continue; // A heartbeat.
      }
      byte[] message = partial != null ? partial : beginMessage();
      int count = Math.min(message.length - filled, plain.readableBytes());
      plain.readBytes(message, filled, count);
      filled += count;
      if (filled == message.length) {
        partial = null;
        filled = 0;
        return message;
      }
      partial = message;
    }
    return null;
  }

  private byte[] beginMessage() throws ProtocolException {
    int length = plain.readableBytes() < Integer.BYTES ? -1 : plain.readInt();
    if (length < 0 || length > maxMessageBytes) {
      throw new ProtocolException("a message has an impossible length");
    }
    return new byte[length];
  }

  private boolean openFrame() throws ProtocolException, GeneralSecurityException {
    releasePlain();
    if (sealed.readableBytes() < FrameCipher.LENGTH_BYTES) {
      return false;
    }
    int length = sealed.getInt(sealed.readerIndex());
    if (length < FrameCipher.TAG_BYTES || length > MAX_FRAME_BYTES + FrameCipher.TAG_BYTES) {
      throw new ProtocolException("a frame has an impossible length");
    }
    if (sealed.readableBytes() < FrameCipher.LENGTH_BYTES + length) {
      return false;
    }
    plain = cipher.open(sealed.skipBytes(FrameCipher.LENGTH_BYTES), length, allocator);
    return true;
  }

  void release() {
    releasePlain();
    sealed.release();
    partial = null;
  }

  private void releasePlain() {
    plain.release();
    plain = Unpooled.EMPTY_BUFFER;
  }
}
