package dev.ephpm.resp;

import java.util.Arrays;

/** Writes replies as RESP2 or RESP3 into a buffer that grows up to a limit. */
public final class RespWriter implements Reply {
  /** Room for the largest string, 512 MiB, behind a few small replies. */
  public static final int MAX_BYTES = 520 << 20;

  private static final int LONGEST_HEADER = "$-9223372036854775808\r\n".length();

  private byte[] buffer;
  private int size;
  private int protocol;

  public RespWriter(int protocol) {
    this(protocol, 64);
  }

  public RespWriter(int protocol, int capacity) {
    this.protocol = protocol;
    this.buffer = new byte[capacity];
  }

  public byte[] buffer() {
    return buffer;
  }

  public int size() {
    return size;
  }

  public byte[] toByteArray() {
    return Arrays.copyOf(buffer, size);
  }

  /** Takes back everything that was written after the writer had this size. */
  public void truncate(int size) {
    this.size = size;
  }

  /** Empties the writer, and gives back a buffer that has grown beyond {@code keep} bytes. */
  public void clear(int keep) {
    size = 0;
    if (buffer.length > keep) {
      buffer = new byte[keep];
    }
  }

  /** Appends bytes that are RESP already. */
  public void raw(byte[] bytes, int offset, int length) {
    reserve(length);
    System.arraycopy(bytes, offset, buffer, size, length);
    size += length;
  }

  public void protocol(int protocol) {
    this.protocol = protocol;
  }

  @Override
  public int protocol() {
    return protocol;
  }

  @Override
  public void ok() {
    reserve(5);
    buffer[size] = '+';
    buffer[size + 1] = 'O';
    buffer[size + 2] = 'K';
    size += 3;
    endLine();
  }

  @Override
  public void simple(String text) {
    line('+', text);
  }

  @Override
  public void error(String text) {
    line('-', text);
  }

  @Override
  public void integer(long value) {
    header(':', value, 0);
  }

  @Override
  public void nil() {
    absent('$');
  }

  @Override
  public void nilArray() {
    absent('*');
  }

  @Override
  public void bulk(byte[] bytes, int offset, int length) {
    header('$', length, length + 2L);
    System.arraycopy(bytes, offset, buffer, size, length);
    size += length;
    endLine();
  }

  @Override
  public void bulk(Source source, int length) {
    header('$', length, length + 2L);
    source.copyTo(buffer, size);
    size += length;
    endLine();
  }

  @Override
  public void real(double value) {
    lineOrBulk(',', Decimals.format(value));
  }

  @Override
  public void bool(boolean value) {
    if (protocol == 3) {
      line('#', value ? "t" : "f");
    } else {
      integer(value ? 1 : 0);
    }
  }

  @Override
  public void bigNumber(String digits) {
    lineOrBulk('(', digits);
  }

  @Override
  public void verbatim(String format, String text) {
    int start = size;
    bulk(protocol == 3 ? format + ":" + text : text);
    if (protocol == 3) {
      buffer[start] = '=';
    }
  }

  @Override
  public void array(int size) {
    header('*', size, 0);
  }

  @Override
  public void map(int pairs) {
    header(protocol == 3 ? '%' : '*', protocol == 3 ? pairs : 2L * pairs, 0);
  }

  @Override
  public void set(int size) {
    header(protocol == 3 ? '~' : '*', size, 0);
  }

  @Override
  public void push(int size) {
    header(protocol == 3 ? '>' : '*', size, 0);
  }

  private void absent(char resp2Type) {
    if (protocol == 3) {
      line('_', "");
    } else {
      header(resp2Type, -1, 0);
    }
  }

  private void lineOrBulk(char resp3Type, String text) {
    if (protocol == 3) {
      line(resp3Type, text);
    } else {
      bulk(text);
    }
  }

  /** A line break in the text would let it pass for a second reply, so it becomes a space. */
  private void line(char type, String text) {
    reserve(text.length() + 3L);
    buffer[size++] = (byte) type;
    for (int i = 0; i < text.length(); i++) {
      char c = text.charAt(i);
      buffer[size++] = (byte) (c == '\r' || c == '\n' ? ' ' : c > 0xff ? '?' : c);
    }
    endLine();
  }

  private void header(char type, long value, long following) {
    reserve(LONGEST_HEADER + following);
    buffer[size] = (byte) type;
    size = Decimals.write(value, buffer, size + 1);
    endLine();
  }

  private void endLine() {
    buffer[size] = '\r';
    buffer[size + 1] = '\n';
    size += 2;
  }

  private void reserve(long bytes) {
    if (bytes > buffer.length - size) {
      grow(size + bytes);
    }
  }

  private void grow(long needed) {
    if (needed > MAX_BYTES) {
      throw new ReplyTooLargeException();
    }
    try {
      buffer = Arrays.copyOf(buffer, (int) Math.min(MAX_BYTES, Math.max(needed, 2L * size)));
    } catch (OutOfMemoryError e) {
      // One array was refused and nothing else was touched, so only this reply need fail.
      throw new ReplyTooLargeException();
    }
  }
}
