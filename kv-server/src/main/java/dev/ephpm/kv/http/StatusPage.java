package dev.ephpm.kv.http;

import static java.nio.charset.StandardCharsets.UTF_8;

import java.io.IOException;
import java.io.InputStream;
import java.io.UncheckedIOException;
import java.security.MessageDigest;
import java.security.NoSuchAlgorithmException;
import java.util.Base64;
import java.util.Objects;
import java.util.function.Supplier;

/** The page at {@code /}: one document with its style and script, which polls for its data. */
public final class StatusPage {
  private StatusPage() {}

  public static void register(Routes routes, Supplier<String> json) {
    routes.addPage("/", StatusPage::document);
    routes.addPage("/_ephpm/status", () -> Response.ok("application/json", json.get()));
  }

  private static Response document() {
    String style = resource("status.css");
    String script = resource("status.js");
    String html =
        resource("status.html")
            .replace("<style></style>", "<style>" + style + "</style>")
            .replace("<script></script>", "<script>" + script + "</script>");
    return Response.ok("text/html; charset=utf-8", html)
        .withHeader(
            "content-security-policy",
            "default-src 'none'; base-uri 'none'; img-src data:; connect-src 'self'; style-src "
                + hash(style)
                + "; script-src "
                + hash(script));
  }

  private static String resource(String name) {
    try (InputStream in =
        Objects.requireNonNull(StatusPage.class.getResourceAsStream(name), name)) {
      // A browser hashes the text with its line ends made uniform.
      return new String(in.readAllBytes(), UTF_8).replace("\r\n", "\n");
    } catch (IOException e) {
      throw new UncheckedIOException(e);
    }
  }

  private static String hash(String text) {
    try {
      byte[] digest = MessageDigest.getInstance("SHA-256").digest(text.getBytes(UTF_8));
      return "'sha256-" + Base64.getEncoder().encodeToString(digest) + "'";
    } catch (NoSuchAlgorithmException e) {
      throw new AssertionError("every JDK has SHA-256", e);
    }
  }
}
