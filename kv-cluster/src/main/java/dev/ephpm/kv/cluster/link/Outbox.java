package dev.ephpm.kv.cluster.link;

import io.netty.buffer.ByteBuf;
import java.util.ArrayDeque;

/**
 * Messages that wait to be sent, cut into frames on demand. Each is a four-byte length and its
 * bytes; the bytes may span frames, the length never does.
 */
final class Outbox {
  /** What an array and its slot cost, so that tiny messages count against the bound too. */
  private static final int OVERHEAD = 24;

  private final ArrayDeque<byte[]> messages = new ArrayDeque<>();
  private final long limit;
  private long bytes;
  private int largest;

  /** How much of the first message has left, or -1 if not even its length has. */
  private int sent = -1;

  /** Holds up to {@code limit} bytes besides its largest message. */
  Outbox(long limit) {
    this.limit = limit;
  }

  /** Returns false, and takes nothing, if the message would pass the limit. */
  boolean offer(byte[] message) {
    int newLargest = Math.max(largest, message.length);
    long newBytes = bytes + message.length + OVERHEAD;
    if (newBytes - newLargest > limit) {
      return false;
    }
    largest = newLargest;
    bytes = newBytes;
    messages.add(message);
    return true;
  }

  /** Moves as much as fits below the frame's maximum capacity. */
  void fill(ByteBuf frame) {
    for (byte[] first = messages.peek(); first != null; first = messages.peek()) {
      if (sent < 0) {
        if (frame.maxWritableBytes() < Integer.BYTES) {
          return;
        }
        frame.writeInt(first.length);
        sent = 0;
      }
      int count = Math.min(first.length - sent, frame.maxWritableBytes());
      frame.writeBytes(first, sent, count);
      sent += count;
      bytes -= count;
      if (sent < first.length) {
        return;
      }
      messages.remove();
      bytes -= OVERHEAD;
      sent = -1;
    }
    largest = 0;
  }

  /** Returns the weight of what waits, which is at least its size on the wire. */
  long bytes() {
    return bytes;
  }

  boolean isEmpty() {
    return messages.isEmpty();
  }

  void clear() {
    messages.clear();
    bytes = 0;
    largest = 0;
    sent = -1;
  }
}
