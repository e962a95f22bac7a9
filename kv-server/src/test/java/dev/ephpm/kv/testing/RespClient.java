package dev.ephpm.kv.testing;

import static java.nio.charset.StandardCharsets.ISO_8859_1;

import dev.ephpm.resp.Request;
import dev.ephpm.resp.RespReader;
import dev.ephpm.resp.RespValue;
import dev.ephpm.resp.RespWriter;
import java.io.BufferedInputStream;
import java.io.IOException;
import java.io.InputStream;
import java.io.UncheckedIOException;
import java.net.InetAddress;
import java.net.Socket;
import java.net.SocketException;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.HashSet;
import java.util.List;
import java.util.Set;
import java.util.function.IntFunction;

/** A client that hides nothing of a reply. Arguments are byte arrays, or anything else as text. */
public final class RespClient implements AutoCloseable {
  private static final int TIMEOUT_MILLIS = 60_000;
  private static final int PIPELINE = 1000;

  private final Socket socket;
  private final InputStream in;
  private final RespReader reader;

  public RespClient(int port) {
    this(connect(port));
  }

  public RespClient(Socket socket) {
    try {
      this.socket = socket;
      socket.setSoTimeout(TIMEOUT_MILLIS);
      socket.setTcpNoDelay(true);
      in = new BufferedInputStream(socket.getInputStream());
      reader = new RespReader(in);
    } catch (IOException e) {
      throw new UncheckedIOException(e);
    }
  }

  public RespValue call(Object... arguments) {
    send(arguments);
    return read();
  }

  /** Sends words that spaces divide, and returns the reply in short: {@code +OK}, {@code $nil}. */
  public String ask(String words) {
    return call((Object[]) words.split(" ", -1)).toString();
  }

  /** Sends many commands in pipelines, and returns their replies. */
  public List<RespValue> callMany(int count, IntFunction<Object[]> command) {
    List<RespValue> replies = new ArrayList<>();
    for (int start = 0; start < count; start += PIPELINE) {
      int end = Math.min(count, start + PIPELINE);
      RespWriter out = new RespWriter(2);
      for (int i = start; i < end; i++) {
        request(command.apply(i)).writeTo(out);
      }
      sendRaw(out.toByteArray());
      for (int i = start; i < end; i++) {
        replies.add(read());
      }
    }
    return replies;
  }

  /** The keys that one whole SCAN returns. */
  public Set<String> scanAll() {
    Set<String> keys = new HashSet<>();
    String cursor = "0";
    do {
      List<RespValue> page = call("SCAN", cursor, "COUNT", 50).items();
      cursor = page.get(0).text();
      keys.addAll(page.get(1).texts());
    } while (!cursor.equals("0"));
    return keys;
  }

  /** One field of INFO, or null. */
  public String info(String field) {
    return call("INFO", "everything")
        .text()
        .lines()
        .filter(line -> line.startsWith(field + ":"))
        .map(line -> line.substring(field.length() + 1))
        .findFirst()
        .orElse(null);
  }

  public long infoNumber(String field) {
    return Long.parseLong(info(field));
  }

  public void send(Object... arguments) {
    RespWriter out = new RespWriter(2);
    request(arguments).writeTo(out);
    sendRaw(out.toByteArray());
  }

  public void sendRaw(String text) {
    sendRaw(text.getBytes(ISO_8859_1));
  }

  public void sendRaw(byte[] bytes) {
    try {
      socket.getOutputStream().write(bytes);
    } catch (IOException e) {
      throw new UncheckedIOException(e);
    }
  }

  public RespValue read() {
    try {
      return reader.read();
    } catch (IOException e) {
      throw new UncheckedIOException(e);
    }
  }

  /** Waits for the next byte, and tells whether the server closed the connection instead. */
  public boolean isClosedByServer() {
    try {
      return in.read() < 0;
    } catch (SocketException reset) {
      return true;
    } catch (IOException e) {
      throw new UncheckedIOException(e);
    }
  }

  @Override
  public void close() {
    try {
      socket.close();
    } catch (IOException e) {
      throw new UncheckedIOException(e);
    }
  }

  private static Request request(Object... arguments) {
    return Request.of(
        Arrays.stream(arguments)
            .map(a -> a instanceof byte[] bytes ? bytes : a.toString().getBytes(ISO_8859_1))
            .toArray(byte[][]::new));
  }

  private static Socket connect(int port) {
    try {
      return new Socket(InetAddress.getLoopbackAddress(), port);
    } catch (IOException e) {
      throw new UncheckedIOException(e);
    }
  }
}
