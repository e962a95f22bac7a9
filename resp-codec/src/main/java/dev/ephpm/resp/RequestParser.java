package dev.ephpm.resp;

/**
 * Finds the requests in one connection's bytes, without copying or allocating.
 *
 * <p>A request may arrive split at any byte. The parser then remembers how far it has checked, so
 * that a request trickling in costs two passes in all, however many pieces it comes in.
 */
public final class RequestParser {
  /** What {@link #parse} returns while the request's last byte is yet to come. */
  public static final int INCOMPLETE = -1;

  private static final int MAX_DIGITS = 19;
  private static final long NO_NUMBER = Long.MIN_VALUE;
  private static final int SMALLEST_ARGUMENT = "$0\r\n\r\n".length();

  private int maxBytes;
  private String limitName;

  // Progress through an incomplete request, relative to its first byte.
  private int checkedBytes;
  private int uncheckedArguments;

  private int afterNumber;

  /** Refuses requests above {@code maxBytes}, with an error that cites {@code limitName}. */
  public RequestParser(int maxBytes, String limitName) {
    this.maxBytes = maxBytes;
    this.limitName = limitName;
  }

  public void limit(int maxBytes, String limitName) {
    this.maxBytes = maxBytes;
    this.limitName = limitName;
  }

  /** Forgets an incomplete request: the next call starts at another one. */
  public void reset() {
    checkedBytes = 0;
  }

  /**
   * Parses the request that starts at {@code from}. An empty line or array gives no arguments.
   *
   * @return the index after the request, or {@link #INCOMPLETE}, after which the next call must
   *     start at the same request (which may have moved)
   * @throws ProtocolException if the bytes are not a request, or announce one above the limit
   */
  public int parse(byte[] in, int from, int to, Request out) {
    if (from == to) {
      return INCOMPLETE;
    }
    if (in[from] != '*') {
      return parseInline(in, from, to, out);
    }
    if (checkedBytes > 0) {
      out.reset(in);
      int resumeAt = from + checkedBytes;
      checkedBytes = 0;
      if (arguments(in, from, resumeAt, to, uncheckedArguments, out) == INCOMPLETE) {
        return INCOMPLETE;
      }
    }
    out.reset(in);
    long count = number(in, from + 1, to, "invalid multibulk length");
    if (count == NO_NUMBER) {
      return INCOMPLETE;
    }
    if (count > maxBytes / SMALLEST_ARGUMENT) {
      throw tooLarge("invalid multibulk length", count > Integer.MAX_VALUE);
    }
    return arguments(in, from, afterNumber, to, (int) Math.max(count, 0), out);
  }

  private int arguments(byte[] in, int start, int from, int to, int count, Request out) {
    int at = from;
    for (int left = count; left > 0; left--) {
      if (at == to) {
        return pause(at - start, left);
      }
      if (in[at] != '$') {
        throw new ProtocolException("expected '$', got '" + (char) (in[at] & 0xff) + "'");
      }
      long length = number(in, at + 1, to, "invalid bulk length");
      if (length == NO_NUMBER) {
        return pause(at - start, left);
      }
      int body = afterNumber;
      if (length < 0 || length > (long) maxBytes - (body - start) - 2) {
        throw tooLarge("invalid bulk length", length < 0 || length > 512 << 20);
      }
      if (length + 2 > to - body) {
        return pause(at - start, left);
      }
      at = body + (int) length + 2;
      if (in[at - 2] != '\r' || in[at - 1] != '\n') {
        throw new ProtocolException("a bulk string is longer than its stated length");
      }
      out.add(body, (int) length);
    }
    return at;
  }

  private int pause(int checked, int left) {
    checkedBytes = checked;
    uncheckedArguments = left;
    return INCOMPLETE;
  }

  private ProtocolException tooLarge(String reason, boolean neverValid) {
    return new ProtocolException(
        neverValid
            ? reason
            : reason + ": the request exceeds " + maxBytes + " bytes, " + limitName);
  }

  /** Reads a decimal line, and leaves the index after it in {@link #afterNumber}. */
  private long number(byte[] in, int from, int to, String complaint) {
    int at = from;
    boolean negative = at < to && in[at] == '-';
    if (negative) {
      at++;
    }
    int first = at;
    long value = 0;
    for (; at < to; at++) {
      int digit = in[at] - '0';
      if (digit < 0 || digit > 9) {
        break;
      }
      value = value * 10 + digit;
    }
    int digits = at - first;
    if (digits >= MAX_DIGITS || (digits > 1 && in[first] == '0')) {
      throw new ProtocolException(complaint);
    }
    if (at + 1 >= to && (at == to || in[at] == '\r')) {
      return NO_NUMBER;
    }
    if (digits == 0 || in[at] != '\r' || in[at + 1] != '\n') {
      throw new ProtocolException(complaint);
    }
    afterNumber = at + 2;
    return negative ? -value : value;
  }

  private int parseInline(byte[] in, int from, int to, Request out) {
    int longest = Math.min(maxBytes, InlineRequests.MAX_BYTES);
    int end = from + checkedBytes;
    checkedBytes = 0;
    while (end < to && in[end] != '\n') {
      end++;
    }
    if (end - from > longest) {
      throw new ProtocolException("too big inline request");
    }
    if (end == to) {
      return pause(end - from, 0);
    }
    InlineRequests.split(in, from, end, out);
    return end + 1;
  }
}
