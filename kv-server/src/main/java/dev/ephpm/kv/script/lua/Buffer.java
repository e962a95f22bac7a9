package dev.ephpm.kv.script.lua;

import java.nio.charset.StandardCharsets;
import java.util.Arrays;

/** Builds a Lua string, counting its memory as it grows. */
public final class Buffer extends LuaObject {
  private final Meter meter;
  private byte[] bytes = new byte[32];
  private int length;

  public Buffer(Meter meter) {
    this.meter = meter;
  }

  public int length() {
    return length;
  }

  /** Appends the low eight bits. */
  public Buffer add(int b) {
    reserve(1);
    bytes[length++] = (byte) b;
    return this;
  }

  public Buffer add(String text) {
    return add(text, 0, text.length());
  }

  @SuppressWarnings("deprecation") // It drops the high byte of each char, and ours have none.
  public Buffer add(String text, int from, int to) {
    reserve(to - from);
    text.getBytes(from, to, bytes, length);
    length += to - from;
    return this;
  }

  public Buffer repeat(int b, int count) {
    if (count > 0) {
      reserve(count);
      Arrays.fill(bytes, length, length + count, (byte) b);
      length += count;
    }
    return this;
  }

  private void reserve(int more) {
    long needed = (long) length + more;
    if (needed > bytes.length) {
      long capacity = Math.max(needed, length + (length >> 1) + 32L);
      meter.allocate(capacity);
      bytes = Arrays.copyOf(bytes, Math.toIntExact(capacity));
    }
  }

  @Override
  public String toString() {
    return new String(bytes, 0, length, StandardCharsets.ISO_8859_1);
  }

  @Override
  long trace(Census census) {
    return bytes.length;
  }
}
