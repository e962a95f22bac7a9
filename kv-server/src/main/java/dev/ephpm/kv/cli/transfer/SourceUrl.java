package dev.ephpm.kv.cli.transfer;

import static java.nio.charset.StandardCharsets.UTF_8;

import dev.ephpm.kv.cli.client.Address;
import dev.ephpm.kv.cli.client.Endpoint;
import dev.ephpm.kv.cli.client.TcpAddress;
import dev.ephpm.kv.cli.client.UnixAddress;
import dev.ephpm.kv.cli.terminal.Failure;
import java.net.URLDecoder;
import java.nio.file.Path;
import java.time.Duration;
import java.util.List;
import java.util.OptionalInt;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import org.jspecify.annotations.Nullable;

/**
 * The server to copy, and the one database of it if the URL names one. {@link java.net.URI} would
 * refuse the underscores in Compose's host names, and quote the password in its errors.
 */
record SourceUrl(Endpoint endpoint, OptionalInt database) {
  static final String FORMS =
      "redis://[[USER]:PASSWORD@]HOST[:PORT][/DB], rediss:// for TLS, or unix://[[USER]:PASSWORD@]/PATH[?database=DB]";

  private static final Pattern TCP =
      url(
          "(?<scheme>rediss?)",
          "(?<host>\\[[0-9a-f:.]+]|[\\w.-]+)(?::(?<port>\\d{1,5}))?(?:/(?<db>\\d{1,9})?)?");
  private static final Pattern UNIX =
      url("unix", "(?<path>/[^?]+)(?:\\?database=(?<db>\\d{1,9}))?");

  private static Pattern url(String scheme, String place) {
    return Pattern.compile(
        scheme + "://(?:(?:(?<user>[^:@]*):)?(?<password>.*)@)?" + place, Pattern.CASE_INSENSITIVE);
  }

  /** Reads a URL; {@code otherPassword} serves if it has none. */
  static SourceUrl parse(
      String url, @Nullable String otherPassword, @Nullable Path authorities, Duration timeout) {
    Matcher parts = TCP.matcher(url);
    Address address;
    if (parts.matches()) {
      boolean tls = parts.group("scheme").equalsIgnoreCase("rediss");
      address = TcpAddress.of(parts.group("host"), parts.group("port"), tls, authorities);
    } else if (!parts.usePattern(UNIX).matches()) {
      throw new Failure(Failure.USAGE, "the source must be " + FORMS);
    } else if (authorities != null) {
      throw new Failure(Failure.USAGE, "a Unix socket takes no --source-cacert");
    } else {
      address = new UnixAddress(Path.of(parts.group("path")));
    }
    String password = decode(parts.group("password"));
    String database = parts.group("db");
    return new SourceUrl(
        new Endpoint(
            List.of(address),
            decode(parts.group("user")),
            password != null ? password : otherPassword,
            timeout),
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
