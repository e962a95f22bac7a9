package dev.ephpm.resp;

import static java.nio.charset.StandardCharsets.ISO_8859_1;

import java.util.regex.Pattern;

/** Splits a line as a person types it into arguments, with shell-like quoting. */
final class InlineRequests {
  static final int MAX_BYTES = 64 << 10;

  private static final Pattern HTTP_VERSION = Pattern.compile(" HTTP/\\d\\.\\d\r?");
  private static final int HTTP_TAIL = " HTTP/1.1\r".length();

  private final byte[] line;
  private final int end;
  private final byte[] words;
  private int at;
  private int written;

  private InlineRequests(byte[] line, int from, int end) {
    this.line = line;
    this.at = from;
    this.end = end;
    this.words = new byte[end - from];
  }

  static void split(byte[] line, int from, int end, Request out) {
    new InlineRequests(line, from, end).splitInto(out);
    int tail = Math.min(HTTP_TAIL, end - from);
    boolean requestLine =
        out.count() == 3
            && HTTP_VERSION.matcher(new String(line, end - tail, tail, ISO_8859_1)).find();
    if (requestLine || (out.count() > 0 && (out.is(0, "post") || out.is(0, "host:")))) {
      throw new ProtocolException("this port speaks RESP, not HTTP", true);
    }
  }

  private void splitInto(Request out) {
    out.reset(words);
    while (true) {
      while (at < end && isSpace(line[at])) {
        at++;
      }
      if (at == end) {
        return;
      }
      int start = written;
      while (at < end && !isSpace(line[at])) {
        byte c = line[at++];
        if (c == '"' || c == '\'') {
          quoted(c);
        } else {
          words[written++] = c;
        }
      }
      out.add(start, written - start);
    }
  }

  private void quoted(byte quote) {
    while (at < end && line[at] != quote) {
      byte c = line[at++];
      if (c == '\\' && at < end && (quote == '"' || line[at] == '\'')) {
        c = escaped();
      }
      words[written++] = c;
    }
    if (at == end || (++at < end && !isSpace(line[at]))) {
      throw new ProtocolException("unbalanced quotes in request");
    }
  }

  private byte escaped() {
    byte c = line[at++];
    if (c == 'x' && at + 1 < end && hex(at) >= 0 && hex(at + 1) >= 0) {
      at += 2;
      return (byte) (hex(at - 2) << 4 | hex(at - 1));
    }
    return switch (c) {
      case 'n' -> '\n';
      case 'r' -> '\r';
      case 't' -> '\t';
      case 'b' -> '\b';
      case 'a' -> 7;
      default -> c;
    };
  }

  private int hex(int index) {
    return Character.digit(line[index], 16);
  }

  private static boolean isSpace(byte c) {
    return c == ' ' || (c >= '\t' && c <= '\r');
  }
}
