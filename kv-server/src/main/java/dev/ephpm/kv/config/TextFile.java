package dev.ephpm.kv.config;

import static java.nio.charset.StandardCharsets.UTF_16BE;
import static java.nio.charset.StandardCharsets.UTF_16LE;
import static java.nio.charset.StandardCharsets.UTF_8;

import java.io.IOException;
import java.io.InputStream;
import java.nio.ByteBuffer;
import java.nio.CharBuffer;
import java.nio.charset.Charset;
import java.nio.file.AccessDeniedException;
import java.nio.file.Files;
import java.nio.file.NoSuchFileException;
import java.nio.file.Path;

/** Reads a small file that a person wrote, however their editor saved it. */
final class TextFile {
  private static final int MAX_BYTES = 1 << 20;

  private TextFile() {}

  /**
   * The text with no byte-order mark and with "\n" between lines.
   *
   * @param role what the file is, for error messages
   */
  static String read(Path file, String role) {
    String subject = "cannot read " + role + " " + file + ": ";
    byte[] bytes;
    try (InputStream in = Files.newInputStream(file)) {
      bytes = in.readNBytes(MAX_BYTES + 1);
    } catch (NoSuchFileException e) {
      throw new ConfigException(subject + "no such file");
    } catch (AccessDeniedException e) {
      throw new ConfigException(subject + "permission denied");
    } catch (IOException e) {
      throw new ConfigException(subject + e.getMessage());
    }
    if (bytes.length > MAX_BYTES) {
      throw new ConfigException(subject + "it is larger than 1MB");
    }
    Charset charset = charsetOf(bytes);
    CharBuffer decoded = CharBuffer.allocate(bytes.length);
    boolean failed = charset.newDecoder().decode(ByteBuffer.wrap(bytes), decoded, true).isError();
    String text = decoded.flip().toString().replace("\r\n", "\n").replace('\r', '\n');
    if (failed) {
      long line = text.chars().filter(c -> c == '\n').count() + 1;
      throw new ConfigException(
          subject + "line " + line + " is not " + charset + " text; save the file as UTF-8");
    }
    return text.startsWith("\ufeff") ? text.substring(1) : text;
  }

  /** UTF-16 shows by its byte-order mark, or by the zero half of a first ASCII character. */
  private static Charset charsetOf(byte[] bytes) {
    if (bytes.length < 2) {
      return UTF_8;
    }
    int first = bytes[0] & 0xff;
    int second = bytes[1] & 0xff;
    if ((first == 0xff && second == 0xfe) || (first != 0 && second == 0)) {
      return UTF_16LE;
    }
    return (first == 0xfe && second == 0xff) || (first == 0 && second != 0) ? UTF_16BE : UTF_8;
  }
}
