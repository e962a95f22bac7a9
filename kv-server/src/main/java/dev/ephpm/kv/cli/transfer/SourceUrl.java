package dev.ephpm.kv.cli.transfer;

import static java.nio.charset.StandardCharsets.UTF_8;

import dev.ephpm.kv.cli.client.Endpoint;
import dev.ephpm.kv.cli.terminal.Failure;
import java.net.URLDecoder;
import java.nio.file.Path;
import java.time.Duration;
import java.util.OptionalInt;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import org.jspecify.annotations.Nullable;

/**
 * The server to copy, and the one database of it if the URL names one. {@link java.net.URI} would
 * refuse the underscores in Compose's host names, and quote the password in its errors.
 */
record SourceUrl(Endpoint endpoint, OptionalInt database) {
  private static final Pattern URL =
      Pattern.compile(
          "(?<scheme>rediss?)://(?:(?:(?<user>[^:@]*):)?(?<password>.*)@)?"
              + "(?<host>\\[[0-9a-f:.]+]|[\\w.-]+)(?::(?<port>\\d{1,5}))?(?:/(?<db>\\d{1,9})?)?",
          Pattern.CASE_INSENSITIVE);

  /** Reads a URL; {@code otherPassword} serves if it has none. */
  static SourceUrl parse(
      String url, @Nullable String otherPassword, @Nullable Path authorities, Duration timeout) {
    Matcher parts = URL.matcher(url);
    if (!parts.matches()) {
      throw new Failure(
          Failure.USAGE,
          "the source must be redis://[[USER]:PASSWORD@]HOST[:PORT][/DB], or rediss:// for TLS");
    }
    String password = decode(parts.group("password"));
    Endpoint endpoint =
        new Endpoint(
            parts.group("host"),
            parts.group("port") == null
                ? Endpoint.DEFAULT_PORT
                : Integer.parseInt(parts.group("port")),
            parts.group("scheme").equalsIgnoreCase("rediss") || authorities != null,
            authorities,
            decode(parts.group("user")),
            password != null ? password : otherPassword,
            timeout);
    String database = parts.group("db");
    return new SourceUrl(
        endpoint,
        database == null ? OptionalInt.empty() : OptionalInt.of(Integer.parseInt(database)));
  }

  private static @Nullable String decode(@Nullable String part) {
    if (part == null || part.isEmpty()) {
      return null;
    }
    try {
      return URLDecoder.decode(part.replace("+", "%2B"), UTF_8);
    } catch (IllegalArgumentException e) {
      throw new Failure(Failure.USAGE, "a % in the source's user or password must be written %25");
    }
  }
}
