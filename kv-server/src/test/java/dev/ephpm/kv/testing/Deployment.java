package dev.ephpm.kv.testing;

import static org.junit.jupiter.api.Assertions.assertEquals;

import java.time.InstantSource;
import java.util.ArrayList;
import java.util.List;
import java.util.stream.Stream;

/**
 * One daemon or a cluster of three, for a {@code @ParameterizedClass} whose tests must hold on
 * both. In the cluster each node lacks a third of all but the shortest values, and most are
 * compressed.
 */
public final class Deployment implements AutoCloseable {
  /** The source of both kinds, on a clock that the tests move. */
  public static final String BOTH = "dev.ephpm.kv.testing.Deployment#both";

  /** The source of both kinds, for tests that compare with a server on the machine's clock. */
  public static final String BOTH_IN_REAL_TIME = "dev.ephpm.kv.testing.Deployment#bothInRealTime";

  /** The settings that put values on other nodes than their readers'. */
  public static final List<String> SCATTERED =
      List.of(
          "cluster.kv.replication_factor=2",
          "cluster.kv.small_key_threshold=16",
          "kv.compression=zstd",
          "kv.compression_min_size=64");

  private final int size;
  private final InstantSource clock;
  private final List<String> settings;
  private final List<RespClient> clients = new ArrayList<>();
  private TestDaemon alone;
  private TestCluster cluster;

  private Deployment(int size, InstantSource clock, String... settings) {
    this.size = size;
    this.clock = clock;
    this.settings = List.of(settings);
  }

  public static Stream<Deployment> both() {
    return bothWith();
  }

  public static Stream<Deployment> bothInRealTime() {
    return Stream.of(1, 3).map(size -> new Deployment(size, InstantSource.system()));
  }

  public static Stream<Deployment> bothWith(String... settings) {
    return Stream.of(1, 3).map(size -> new Deployment(size, new ManualClock(), settings));
  }

  public ManualClock clock() {
    return (ManualClock) clock;
  }

  public boolean isCluster() {
    return size > 1;
  }

  /** Returns the daemons, which start when they are first needed. */
  public List<TestDaemon> nodes() {
    if (!isCluster()) {
      if (alone == null) {
        alone = TestDaemon.start(clock, settings.toArray(String[]::new));
      }
      return List.of(alone);
    }
    if (cluster == null) {
      String[] all = Stream.concat(SCATTERED.stream(), settings.stream()).toArray(String[]::new);
      cluster = TestCluster.start(clock, size, all);
    }
    return cluster.nodes();
  }

  public List<Integer> ports() {
    return nodes().stream().map(TestDaemon::port).toList();
  }

  /** Opens a connection, each time to the next node. */
  public synchronized RespClient connect() {
    return connect(clients.size());
  }

  /** Opens a connection to a certain node; the numbers wrap around. */
  public synchronized RespClient connect(int node) {
    RespClient client = new RespClient(ports().get(node % size));
    clients.add(client);
    return client;
  }

  /** Ends what the last test left: its connections, what they held, and its keys. */
  public void reset() {
    clients.forEach(RespClient::close);
    clients.clear();
    if (alone != null) {
      alone.close();
      alone = null;
    }
    if (cluster != null) {
      for (int port : ports()) {
        try (RespClient node = new RespClient(port)) {
          TestCluster.await("the clients to go", () -> node.infoNumber("connected_clients") == 1);
          assertEquals("+OK", node.ask("FLUSHALL"));
        }
      }
    }
  }

  @Override
  public void close() {
    clients.forEach(RespClient::close);
    if (alone != null) {
      alone.close();
    }
    if (cluster != null) {
      cluster.close();
    }
  }

  @Override
  public String toString() {
    return isCluster() ? "three nodes" : "one node";
  }
}
