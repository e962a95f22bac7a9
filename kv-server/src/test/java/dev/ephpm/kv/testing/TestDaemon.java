package dev.ephpm.kv.testing;

import dev.ephpm.kv.config.Config;
import dev.ephpm.kv.daemon.Daemon;
import dev.ephpm.kv.daemon.Node;
import java.time.InstantSource;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.concurrent.CopyOnWriteArrayList;

/** A daemon in this JVM, on free loopback ports, without persistence unless that is asked for. */
public final class TestDaemon implements AutoCloseable {
  private final Daemon daemon;
  private final List<RespClient> clients = new CopyOnWriteArrayList<>();

  private TestDaemon(Daemon daemon) {
    this.daemon = daemon;
  }

  /** Takes settings as {@code dotted.key=value}. */
  public static TestDaemon start(String... settings) {
    return start(InstantSource.system(), settings);
  }

  public static TestDaemon start(InstantSource clock, String... settings) {
    Map<String, String> keys = new HashMap<>();
    keys.put("kv.redis_compat.listen", "127.0.0.1:0");
    keys.put("server.listen", "127.0.0.1:0");
    keys.put("kv.persistence.enabled", "false");
    keys.put("kv.threads", "2");
    for (String setting : settings) {
      String[] parts = setting.split("=", 2);
      keys.put(parts[0], parts[1]);
    }
    return new TestDaemon(Daemon.start(Config.of(keys), clock));
  }

  public Daemon daemon() {
    return daemon;
  }

  public Node node() {
    return daemon.node();
  }

  public int port() {
    return daemon.port();
  }

  /** A new connection, which closes with the daemon. */
  public RespClient connect() {
    RespClient client = new RespClient(port());
    clients.add(client);
    return client;
  }

  @Override
  public void close() {
    clients.forEach(RespClient::close);
    daemon.close();
  }
}
