package dev.ephpm.kv.cli.client;

import static java.nio.charset.StandardCharsets.ISO_8859_1;
import static java.nio.charset.StandardCharsets.UTF_8;

import dev.ephpm.kv.cli.terminal.Printable;

/** Keys and values travel through the client as strings of one byte to a character. */
public final class Bytes {
  private Bytes() {}

  /** The UTF-8 bytes of what a person typed. */
  public static String of(String text) {
    return new String(text.getBytes(UTF_8), ISO_8859_1);
  }

  /** The bytes as text if they are plain text, and otherwise quoted as redis-cli reads them. */
  public static String show(String bytes) {
    String text = new String(bytes.getBytes(ISO_8859_1), UTF_8);
    boolean plain = of(text).equals(bytes) && Printable.of(text).equals(text);
    if (plain && !text.isEmpty() && !text.startsWith("\"")) {
      return text;
    }
    StringBuilder quoted = new StringBuilder("\"");
    for (int i = 0; i < bytes.length(); i++) {
      char c = bytes.charAt(i);
      if (c < ' ' || c > '~') {
        quoted.append(String.format("\\x%02x", (int) c));
      } else {
        quoted.append(c == '"' || c == '\\' ? "\\" : "").append(c);
      }
    }
    return quoted.append('"').toString();
  }
}
