package dev.ephpm.resp;

import static java.nio.charset.StandardCharsets.ISO_8859_1;

import java.io.EOFException;
import java.io.IOException;
import java.io.InputStream;
import java.util.ArrayList;
import java.util.List;

/** Reads RESP2 and RESP3 replies from a stream, blocking: the client's side of the protocol. */
public final class RespReader {
  private static final int MAX_LINE = 1 << 20;
  private static final int MAX_DEPTH = 256;

  private final InputStream in;

  /** Reads byte by byte, so {@code in} should be buffered. */
  public RespReader(InputStream in) {
    this.in = in;
  }

  public RespValue read() throws IOException {
    return read(0);
  }

  private RespValue read(int depth) throws IOException {
    char type = (char) next();
    if ("_+-:,#($=*%~>".indexOf(type) < 0 || depth > MAX_DEPTH) {
      throw new IOException("the peer's reply is not RESP");
    }
    String line = line();
    if (type == '_' || ((type == '$' || type == '*') && line.equals("-1"))) {
      return new RespValue(type, true, "", List.of());
    }
    if ("+-:,#(".indexOf(type) >= 0) {
      return new RespValue(type, false, line, List.of());
    }
    int size = size(line);
    if (type == '$' || type == '=') {
      byte[] bytes = in.readNBytes(size);
      line();
      return new RespValue(type, false, new String(bytes, ISO_8859_1), List.of());
    }
    List<RespValue> items = new ArrayList<>();
    for (long left = type == '%' ? 2L * size : size; left > 0; left--) {
      items.add(read(depth + 1));
    }
    return new RespValue(type, false, "", items);
  }

  private static int size(String line) throws IOException {
    try {
      int size = Integer.parseInt(line);
      if (size >= 0 && size <= RespWriter.MAX_BYTES) {
        return size;
      }
    } catch (NumberFormatException e) {
      throw new IOException("the peer's reply has a length that is no number", e);
    }
    throw new IOException("the peer's reply has a length out of range");
  }

  private String line() throws IOException {
    StringBuilder line = new StringBuilder();
    for (int c = next(); c != '\r'; c = next()) {
      if (line.length() == MAX_LINE) {
        throw new IOException("the peer's reply has a line without end");
      }
      line.append((char) c);
    }
    next();
    return line.toString();
  }

  private int next() throws IOException {
    int c = in.read();
    if (c < 0) {
      throw new EOFException("the peer closed the connection");
    }
    return c;
  }
}
