package dev.ephpm.resp;

import static java.nio.charset.StandardCharsets.ISO_8859_1;

import java.util.Arrays;

/**
 * A command's name (argument 0) and arguments, as ranges of one buffer.
 *
 * <p>A parsed request borrows the read buffer and is reused for the next one, so whoever keeps it
 * takes a {@link #copy()}. Strings map to bytes one to one (ISO 8859-1), so they are binary-safe.
 */
public final class Request {
  private static final byte[] EMPTY = {};
  private static final int USUAL_ARGUMENTS = 16;
  private static final int KEPT_ARGUMENTS = 512;

  private byte[] buffer = EMPTY;
  private int[] ranges = new int[2 * USUAL_ARGUMENTS];
  private int count;

  public static Request of(byte[]... arguments) {
    int total = 0;
    for (byte[] argument : arguments) {
      total = Math.addExact(total, argument.length);
    }
    Request request = new Request();
    request.reset(new byte[total]);
    int at = 0;
    for (byte[] argument : arguments) {
      System.arraycopy(argument, 0, request.buffer, at, argument.length);
      request.add(at, argument.length);
      at += argument.length;
    }
    return request;
  }

  public static Request of(String... arguments) {
    return of(Arrays.stream(arguments).map(a -> a.getBytes(ISO_8859_1)).toArray(byte[][]::new));
  }

  /** Drops the arguments; the next ones lie in {@code buffer}. */
  public void reset(byte[] buffer) {
    // Comparing first spares the collector's write barrier on the usual path.
    if (this.buffer != buffer) {
      this.buffer = buffer;
    }
    count = 0;
  }

  /** Points the same ranges at another buffer, for a builder whose buffer has grown. */
  public void rebase(byte[] buffer) {
    this.buffer = buffer;
  }

  /** Lets go of the buffer, and of the room that a request with very many arguments took. */
  public void release() {
    reset(EMPTY);
    if (ranges.length > 2 * KEPT_ARGUMENTS) {
      ranges = new int[2 * USUAL_ARGUMENTS];
    }
  }

  public void add(int offset, int length) {
    int at = 2 * count++;
    if (at == ranges.length) {
      ranges = Arrays.copyOf(ranges, 2 * at);
    }
    ranges[at] = offset;
    ranges[at + 1] = length;
  }

  public int count() {
    return count;
  }

  public byte[] buffer() {
    return buffer;
  }

  public int offset(int index) {
    assert index < count;
    return ranges[2 * index];
  }

  public int length(int index) {
    assert index < count;
    return ranges[2 * index + 1];
  }

  /** The number of bytes from the start of the first argument to the end of the last. */
  public int span() {
    return count == 0 ? 0 : offset(count - 1) + length(count - 1) - offset(0);
  }

  public byte[] bytes(int index) {
    return Arrays.copyOfRange(buffer, offset(index), offset(index) + length(index));
  }

  public String text(int index) {
    return new String(buffer, offset(index), length(index), ISO_8859_1);
  }

  /** Whether the argument is {@code word}, which is given in lower case, in any case. */
  public boolean is(int index, String word) {
    if (length(index) != word.length()) {
      return false;
    }
    int offset = offset(index);
    for (int i = 0; i < word.length(); i++) {
      int c = buffer[offset + i];
      if ((c >= 'A' && c <= 'Z' ? c | 0x20 : c) != word.charAt(i)) {
        return false;
      }
    }
    return true;
  }

  /** A request that owns its bytes. */
  public Request copy() {
    Request copy = new Request();
    int start = count == 0 ? 0 : offset(0);
    copy.reset(Arrays.copyOfRange(buffer, start, start + span()));
    for (int i = 0; i < count; i++) {
      copy.add(offset(i) - start, length(i));
    }
    return copy;
  }

  /** Writes the request as a client would send it. */
  public void writeTo(Reply out) {
    out.array(count);
    for (int i = 0; i < count; i++) {
      out.bulk(buffer, offset(i), length(i));
    }
  }
}
