package dev.ephpm.kv.faults;

import dev.ephpm.kv.testing.ServerProcess;
import java.io.Closeable;
import java.io.IOException;
import java.io.UncheckedIOException;
import java.net.InetAddress;
import java.net.ServerSocket;
import java.net.Socket;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import java.util.Optional;
import java.util.Set;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.CopyOnWriteArrayList;
import java.util.concurrent.ExecutorService;
import java.util.concurrent.Executors;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.atomic.AtomicLong;
import java.util.stream.Collectors;
import java.util.stream.Stream;

/**
 * The network between nodes: a loopback proxy before each cluster port. As on a real network, a cut
 * closes nothing and loses nothing. Bytes, and the end of a connection, arrive once it has healed.
 */
final class Switchboard implements AutoCloseable {
  private static final InetAddress LOOPBACK = InetAddress.getLoopbackAddress();
  private static final long SLOW_NANOS_PER_BYTE = 1000;

  private final List<Node> nodes = new CopyOnWriteArrayList<>();
  private final Set<Closeable> open = ConcurrentHashMap.newKeySet();
  private final ExecutorService threads = Executors.newCachedThreadPool();
  private final AtomicLong slowBytes = new AtomicLong();
  private Set<Node> apart = Set.of();
  private volatile Node slow;

  /** Returns the port at which the others reach the node. */
  int plugIn(Node node) {
    try {
      ServerSocket server = new ServerSocket(ServerProcess.freePort(), 50, LOOPBACK);
      nodes.add(node);
      open.add(server);
      spawn(
          () -> {
            while (true) {
              Socket caller = server.accept();
              spawn(() -> relay(caller, node));
            }
          });
      return server.getLocalPort();
    } catch (IOException e) {
      throw new UncheckedIOException(e);
    }
  }

  /** Lets nothing pass between these nodes and the rest. */
  synchronized void split(Node... side) {
    apart = Set.of(side);
  }

  /** Lets each connection deliver only a megabyte a second to the node. */
  void slowDown(Node node) {
    slow = node;
  }

  long bytesDeliveredSlowly() {
    return slowBytes.get();
  }

  synchronized void heal() {
    apart = Set.of();
    slow = null;
    notifyAll();
  }

  @Override
  public void close() throws IOException {
    threads.shutdownNow();
    for (Closeable each : open) {
      each.close();
    }
  }

  private void relay(Socket caller, Node to) throws IOException, InterruptedException {
    open.add(caller);
    try (caller) {
      Optional<Node> from = ownerOf(caller);
      if (from.isPresent()) {
        awaitPath(from.get(), to);
        try (Socket callee = new Socket(LOOPBACK, to.clusterPort)) {
          spawn(() -> pump(callee, to, caller, from.get()));
          pump(caller, from.get(), callee, to);
        }
      }
    } finally {
      open.remove(caller);
    }
  }

  private void pump(Socket in, Node from, Socket out, Node to)
      throws IOException, InterruptedException {
    try (out) {
      out.setTcpNoDelay(true);
      byte[] buffer = new byte[1 << 15];
      for (int count; (count = read(in, buffer)) > 0; ) {
        awaitPath(from, to);
        if (to.equals(slow)) {
          TimeUnit.NANOSECONDS.sleep(count * SLOW_NANOS_PER_BYTE);
          slowBytes.addAndGet(count);
        }
        out.getOutputStream().write(buffer, 0, count);
      }
      awaitPath(from, to);
    }
  }

  private static int read(Socket in, byte[] buffer) {
    try {
      return in.getInputStream().read(buffer);
    } catch (IOException reset) {
      return -1;
    }
  }

  private synchronized void awaitPath(Node from, Node to) throws InterruptedException {
    while (apart.contains(from) != apart.contains(to)) {
      wait();
    }
  }

  /** All nodes call from one address, so only the kernel knows whose socket the other end is. */
  private Optional<Node> ownerOf(Socket caller) throws IOException {
    String local = ":%04X".formatted(caller.getPort());
    String remote = ":%04X".formatted(caller.getLocalPort());
    for (Path table : List.of(Path.of("/proc/net/tcp6"), Path.of("/proc/net/tcp"))) {
      try (Stream<String> rows = Files.exists(table) ? Files.lines(table) : Stream.empty()) {
        Optional<String> socket =
            rows.filter(row -> row.contains(local))
                .map(row -> row.strip().split(" +", -1))
                .filter(row -> row[1].endsWith(local) && row[2].endsWith(remote))
                .map(row -> "socket:[" + row[9] + "]")
                .findFirst();
        if (socket.isPresent()) {
          return nodes.stream().filter(node -> filesOf(node).contains(socket.get())).findFirst();
        }
      }
    }
    return Optional.empty();
  }

  private static Set<String> filesOf(Node node) {
    try (Stream<Path> descriptors = Files.list(Path.of("/proc/" + node.pid() + "/fd"))) {
      return descriptors.map(Switchboard::targetOf).collect(Collectors.toSet());
    } catch (IOException | UncheckedIOException ended) {
      return Set.of();
    }
  }

  private static String targetOf(Path descriptor) {
    try {
      return Files.readSymbolicLink(descriptor).toString();
    } catch (IOException closed) {
      return "";
    }
  }

  private interface Wire {
    void run() throws IOException, InterruptedException;
  }

  private void spawn(Wire wire) {
    threads.execute(
        () -> {
          try {
            wire.run();
          } catch (IOException | InterruptedException expected) {
            // Every one of these threads ends with its socket, or with the switchboard.
          }
        });
  }
}
