package dev.ephpm.kv.http;

import static java.nio.charset.StandardCharsets.UTF_8;

import java.io.ByteArrayOutputStream;
import java.io.IOException;
import java.io.OutputStream;
import java.io.UncheckedIOException;
import java.util.HashMap;
import java.util.Map;
import java.util.zip.GZIPOutputStream;

/** A whole answer to a request. */
public final class Response {
  private static final int WORTH_COMPRESSING = 1024;

  final int status;
  final Map<String, String> headers;
  final byte[] body;

  private Response(int status, Map<String, String> headers, byte[] body) {
    this.status = status;
    this.headers = headers;
    this.body = body;
  }

  public static Response ok(String contentType, String body) {
    return new Response(200, Map.of("content-type", contentType), body.getBytes(UTF_8));
  }

  /** One line of plain text. */
  static Response line(int status, String text) {
    return new Response(
        status, Map.of("content-type", "text/plain; charset=utf-8"), (text + "\n").getBytes(UTF_8));
  }

  Response withHeader(String name, String value) {
    Map<String, String> more = new HashMap<>(headers);
    more.put(name, value);
    return new Response(status, more, body);
  }

  Response compressed() {
    if (body.length < WORTH_COMPRESSING) {
      return this;
    }
    ByteArrayOutputStream packed = new ByteArrayOutputStream();
    try (OutputStream gzip = new GZIPOutputStream(packed)) {
      gzip.write(body);
    } catch (IOException e) {
      throw new UncheckedIOException(e);
    }
    return new Response(status, headers, packed.toByteArray())
        .withHeader("content-encoding", "gzip");
  }
}
