package dev.ephpm.kv.script.engine;

import dev.ephpm.resp.Decimals;
import dev.ephpm.resp.Reply;
import java.nio.charset.StandardCharsets;
import java.util.Arrays;

/**
 * Replies, written down flat and unchangeable, to be read in the same order.
 *
 * <p>A command writes here rather than into Lua tables for two reasons. Building tables is metered
 * and may stop the script, which must not happen halfway through a command. And a script that is
 * restarted on another thread reads the tape again, instead of running its commands twice.
 */
public final class Tape implements Reply {
  enum Kind {
    NIL,
    STATUS,
    ERROR,
    REAL,
    BIG_NUMBER,
    VERBATIM,
    ARRAY,
    MAP,
    SET
  }

  /**
   * An entry that is not a plain string, integer or boolean.
   *
   * @param number a double's value, or an aggregate's size
   */
  record Mark(Kind kind, String text, double number) {
    int size() {
      return (int) number;
    }
  }

  private static final Mark NIL = new Mark(Kind.NIL, "", 0);
  private static final Mark OK = new Mark(Kind.STATUS, "OK", 0);
  private static final int ENTRY_BYTES = 48;
  private static final int USUAL_ENTRIES = 64;

  private final long maxBytes;
  private Object[] entries = new Object[USUAL_ENTRIES];
  private int size;
  private int read;
  private int replyStart = Integer.MAX_VALUE;
  private long bytes;
  private int protocol = 2;

  /**
   * A tape that ends the script rather than let one reply grow past a size. Earlier replies do not
   * count: they are kept only for the moment in which a script may still be restarted.
   */
  public Tape(long maxBytes) {
    this.maxBytes = maxBytes;
  }

  /** A tape with the same entries, to be read from the start. */
  public Tape rewound() {
    Tape copy = new Tape(maxBytes);
    copy.entries = entries.clone();
    copy.size = size;
    return copy;
  }

  public void clear() {
    if (entries.length > USUAL_ENTRIES) {
      entries = new Object[USUAL_ENTRIES];
    } else {
      Arrays.fill(entries, 0, size, null);
    }
    size = 0;
    read = 0;
    bytes = 0;
  }

  /** Starts a command's reply: an error then replaces whatever the command has said so far. */
  void startReply() {
    replyStart = size;
    bytes = 0;
  }

  boolean hasNext() {
    return read < size;
  }

  Object next() {
    return entries[read++];
  }

  void setProtocol(int protocol) {
    this.protocol = protocol;
  }

  /** Says everything that is unread to another reply. */
  void writeTo(Reply out) {
    while (hasNext()) {
      Object entry = next();
      if (entry instanceof String text) {
        out.bulk(text);
      } else if (entry instanceof Double number) {
        out.integer(number.longValue());
      } else if (entry instanceof Boolean flag) {
        out.bool(flag);
      } else {
        write((Mark) entry, out);
      }
    }
  }

  private static void write(Mark mark, Reply out) {
    switch (mark.kind) {
      case NIL -> out.nil();
      case STATUS -> out.simple(mark.text);
      case ERROR -> out.error(mark.text);
      case REAL -> out.real(mark.number);
      case BIG_NUMBER -> out.bigNumber(mark.text);
      case VERBATIM -> out.verbatim(mark.text.substring(0, 3), mark.text.substring(3));
      case ARRAY -> out.array(mark.size());
      case MAP -> out.map(mark.size());
      case SET -> out.set(mark.size());
    }
  }

  private void add(Object entry, int length) {
    bytes += ENTRY_BYTES + (long) length;
    if (bytes > maxBytes) {
      throw ScriptException.outOfMemory(maxBytes);
    }
    if (size == entries.length) {
      entries = Arrays.copyOf(entries, 2 * size);
    }
    entries[size++] = entry;
  }

  private void mark(Kind kind, String text, double number) {
    add(new Mark(kind, text, number), text.length());
  }

  @Override
  public int protocol() {
    return protocol;
  }

  @Override
  public void ok() {
    add(OK, 0);
  }

  @Override
  public void simple(String text) {
    mark(Kind.STATUS, text, 0);
  }

  @Override
  public void error(String text) {
    while (size > replyStart) {
      entries[--size] = null;
    }
    mark(Kind.ERROR, text, 0);
  }

  @Override
  public void integer(long value) {
    add((double) value, 0);
  }

  @Override
  public void nil() {
    add(NIL, 0);
  }

  @Override
  public void nilArray() {
    nil();
  }

  @Override
  public void bulk(byte[] source, int offset, int length) {
    bulk(new String(source, offset, length, StandardCharsets.ISO_8859_1));
  }

  @Override
  public void bulk(String text) {
    add(text, text.length());
  }

  @Override
  public void real(double value) {
    if (protocol == 2) {
      bulk(Decimals.format(value));
    } else {
      mark(Kind.REAL, "", value);
    }
  }

  @Override
  public void bool(boolean value) {
    if (protocol == 2) {
      integer(value ? 1 : 0);
    } else {
      add(value, 0);
    }
  }

  @Override
  public void bigNumber(String digits) {
    if (protocol == 2) {
      bulk(digits);
    } else {
      mark(Kind.BIG_NUMBER, digits, 0);
    }
  }

  @Override
  public void verbatim(String format, String text) {
    if (protocol == 2) {
      bulk(text);
    } else {
      mark(Kind.VERBATIM, format + text, 0);
    }
  }

  @Override
  public void array(int count) {
    mark(Kind.ARRAY, "", count);
  }

  @Override
  public void map(int pairs) {
    mark(protocol == 2 ? Kind.ARRAY : Kind.MAP, "", protocol == 2 ? 2.0 * pairs : pairs);
  }

  @Override
  public void set(int count) {
    mark(protocol == 2 ? Kind.ARRAY : Kind.SET, "", count);
  }

  @Override
  public void push(int count) {
    array(count);
  }
}
