package dev.ephpm.kv.cli.client;

import static picocli.CommandLine.ScopeType.INHERIT;

import dev.ephpm.kv.cli.terminal.Failure;
import dev.ephpm.kv.config.Units;
import java.nio.file.Path;
import java.time.Duration;
import java.util.Map;
import java.util.Objects;
import org.jspecify.annotations.Nullable;
import picocli.CommandLine.Option;

/** The flags that name a daemon. They default to the variables that the PHP packages read. */
public final class ServerOptions {
  @Option(
      names = "--host",
      scope = INHERIT,
      paramLabel = "HOST",
      description = "The daemon's host (EPHPM_REDIS_HOST, or 127.0.0.1).")
  private @Nullable String host;

  @Option(
      names = "--port",
      scope = INHERIT,
      paramLabel = "PORT",
      description = "Its port (EPHPM_REDIS_PORT, or 6379).")
  private @Nullable String port;

  @Option(
      names = "--user",
      scope = INHERIT,
      paramLabel = "HOSTNAME",
      description = "A tenant to log in as (EPHPM_REDIS_USERNAME).")
  private @Nullable String user;

  @Option(
      names = "--password",
      scope = INHERIT,
      paramLabel = "PASSWORD",
      description = "The password (EPHPM_REDIS_PASSWORD, which other users cannot see).")
  private @Nullable String password;

  @Option(names = "--tls", scope = INHERIT, description = "Connects with TLS.")
  private boolean tls;

  @Option(
      names = "--cacert",
      scope = INHERIT,
      paramLabel = "FILE",
      description = "Connects with TLS, trusting the certificates in this PEM file.")
  private @Nullable Path authorities;

  @Option(
      names = "--timeout",
      scope = INHERIT,
      paramLabel = "TIME",
      description = "How long to wait for a reply (30s).")
  private String timeout = "30s";

  public Endpoint endpoint(Map<String, String> environment) {
    String portText = orVariable(port, "EPHPM_REDIS_PORT", environment);
    if (portText != null && !portText.matches("\\d{1,5}")) {
      throw new Failure(Failure.USAGE, "port '" + portText + "' is not between 1 and 65535");
    }
    return new Endpoint(
        Objects.requireNonNullElse(orVariable(host, "EPHPM_REDIS_HOST", environment), "127.0.0.1"),
        portText == null ? Endpoint.DEFAULT_PORT : Integer.parseInt(portText),
        tls || authorities != null,
        authorities,
        orVariable(user, "EPHPM_REDIS_USERNAME", environment),
        orVariable(password, "EPHPM_REDIS_PASSWORD", environment),
        duration("--timeout", timeout));
  }

  /** A time such as {@code 90s} or {@code 2h}; a bare number is seconds. */
  static Duration duration(String flag, String text) {
    Duration time = Units.parseDuration(text.matches("[\\d.]+") ? text + "s" : text);
    if (time == null || time.toMillis() < 1) {
      throw new Failure(
          Failure.USAGE,
          flag + " " + text + ": expected seconds above 0, or a time such as 500ms or 2h");
    }
    return time;
  }

  private static @Nullable String orVariable(
      @Nullable String flag, String variable, Map<String, String> environment) {
    String value = flag != null ? flag : environment.get(variable);
    return value == null || value.isEmpty() ? null : value;
  }
}
