package dev.ephpm.kv.net;

import io.netty.buffer.ByteBuf;

/**
 * The bytes that a connection has sent and not had run: the start of a request, or a pipeline that
 * is held up. Usually there are none, and then no array either.
 */
final class Input {
  private static final byte[] NONE = {};

  private final Limits limits;
  private byte[] bytes = NONE;
  private int start;
  private int end;

  Input(Limits limits) {
    this.limits = limits;
  }

  byte[] array() {
    return bytes;
  }

  int start() {
    return start;
  }

  int end() {
    return end;
  }

  int size() {
    return end - start;
  }

  /** Returns false if the shared budget has no room. */
  boolean append(ByteBuf more) {
    int length = more.readableBytes();
    if (!reserve(length)) {
      return false;
    }
    more.readBytes(bytes, end, length);
    end += length;
    return true;
  }

  boolean append(byte[] more, int from, int to) {
    if (!reserve(to - from)) {
      return false;
    }
    System.arraycopy(more, from, bytes, end, to - from);
    end += to - from;
    return true;
  }

  /** Drops everything before an index of the array. */
  void consumeTo(int index) {
    start = index;
    if (start == end) {
      clear();
    }
  }

  void clear() {
    limits.charge(-bytes.length);
    bytes = NONE;
    start = 0;
    end = 0;
  }

  private boolean reserve(int length) {
    if (length <= bytes.length - end) {
      return true;
    }
    int size = size();
    byte[] target = bytes;
    if (size + length > bytes.length || start < size) {
      // It grows with what has arrived, never with what a request merely announces.
      long doubled =
          Math.min(2L * (size + length), limits.maxRequestBytes() + (long) IoLoop.READ_BYTES);
      int capacity = (int) Math.max(size + length, doubled);
      if (!limits.allows(bytes.length, capacity - bytes.length)) {
        return false;
      }
      target = new byte[capacity];
      limits.charge(capacity - bytes.length);
    }
    System.arraycopy(bytes, start, target, 0, size);
    bytes = target;
    start = 0;
    end = size;
    return true;
  }
}
