package dev.ephpm.kv.daemon;

import dev.ephpm.kv.config.Addresses;
import dev.ephpm.kv.config.Config;
import dev.ephpm.kv.config.Setting;
import dev.ephpm.kv.config.Settings;
import dev.ephpm.kv.config.StartupException;
import dev.ephpm.kv.http.HttpServer;
import dev.ephpm.kv.net.Certificates;
import dev.ephpm.kv.net.RespServer;
import java.io.IOException;
import java.net.InetSocketAddress;
import java.nio.file.Path;
import java.util.Optional;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/** Opens the listeners that a configuration asks for. */
final class Doors {
  private static final Logger LOG = LoggerFactory.getLogger(Doors.class);

  private Doors() {}

  /** Returns the TCP port, or 0 if RESP is switched off. */
  static int open(RespServer server, Config config) {
    if (!config.get(Settings.RESP_ENABLED)) {
      LOG.info("Serving no RESP clients, as kv.redis_compat.enabled is false");
      return 0;
    }
    Certificates certificates = certificates(config);
    config.find(Settings.SOCKET).ifPresent(socket -> listen(server, socket));
    InetSocketAddress address = config.get(Settings.LISTEN);
    try {
      InetSocketAddress bound = server.listen(address, certificates);
      LOG.info(
          "Listening on {}{}", Addresses.format(bound), certificates == null ? "" : " with TLS");
      return bound.getPort();
    } catch (IOException e) {
      throw cannotListen(address, Settings.LISTEN, e);
    }
  }

  /**
   * Returns the HTTP port, or 0 if it cannot be had and is not {@code required}: other programs
   * often hold the default one, and the keys matter more.
   */
  static int open(HttpServer server, InetSocketAddress address, boolean required) {
    try {
      InetSocketAddress bound = server.listen(address);
      LOG.info("The status page is at http://{}/", Addresses.format(bound));
      return bound.getPort();
    } catch (IOException e) {
      StartupException failure = cannotListen(address, Settings.HTTP_LISTEN, e);
      if (required) {
        throw failure;
      }
      LOG.warn("Serving no status page, probes or metrics: {}", failure.getMessage());
      return 0;
    }
  }

  private static StartupException cannotListen(
      InetSocketAddress address, Setting<?> setting, IOException e) {
    return new StartupException(
        "cannot listen on "
            + Addresses.format(address)
            + " ("
            + setting.name()
            + "): "
            + e.getMessage(),
        e);
  }

  private static void listen(RespServer server, Path socket) {
    try {
      server.listen(socket);
      LOG.info("Listening on the socket {}", socket);
    } catch (IOException e) {
      throw new StartupException(
          "cannot listen on " + socket + " (kv.redis_compat.socket): " + e.getMessage(), e);
    }
  }

  private static @Nullable Certificates certificates(Config config) {
    Optional<Path> certificate = config.find(Settings.TLS_CERT);
    try {
      return certificate.isEmpty()
          ? null
          : new Certificates(certificate.get(), config.find(Settings.TLS_KEY).orElseThrow());
    } catch (IOException e) {
      throw new StartupException(
          "cannot use TLS (kv.redis_compat.tls_cert and tls_key): " + e.getMessage(), e);
    }
  }
}
