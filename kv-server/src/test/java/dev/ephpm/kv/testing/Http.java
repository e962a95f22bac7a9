package dev.ephpm.kv.testing;

import static java.nio.charset.StandardCharsets.UTF_8;

import java.io.IOException;
import java.io.InputStream;
import java.io.UncheckedIOException;
import java.net.HttpURLConnection;
import java.net.Proxy;
import java.net.URI;

/** The answer to a GET on a loopback port. */
public record Http(int status, String contentType, String body) {
  public static Http get(int port, String path) {
    try {
      HttpURLConnection connection =
          (HttpURLConnection)
              URI.create("http://127.0.0.1:" + port + path).toURL().openConnection(Proxy.NO_PROXY);
      connection.setReadTimeout(60_000);
      connection.setRequestProperty("Accept", "*/*");
      int status = connection.getResponseCode();
      try (InputStream in =
          status < 400 ? connection.getInputStream() : connection.getErrorStream()) {
        String body = in == null ? "" : new String(in.readAllBytes(), UTF_8);
        return new Http(status, connection.getContentType(), body);
      }
    } catch (IOException e) {
      throw new UncheckedIOException(e);
    }
  }
}
