package dev.ephpm.kv.cluster.link;

import java.io.ByteArrayOutputStream;
import java.io.IOException;
import java.net.InetAddress;
import java.net.InetSocketAddress;
import java.net.ServerSocket;
import java.net.Socket;
import java.util.Arrays;
import java.util.List;
import java.util.concurrent.CopyOnWriteArrayList;
import java.util.concurrent.atomic.AtomicReference;
import java.util.function.UnaryOperator;

/** A TCP proxy that can record, alter, swallow or cut what passes through it. */
public final class LoopbackProxy implements AutoCloseable {
  private final ServerSocket server = new ServerSocket(0, 50, InetAddress.getLoopbackAddress());
  private final List<Socket> sockets = new CopyOnWriteArrayList<>();
  private final ByteArrayOutputStream recorded = new ByteArrayOutputStream();
  private final AtomicReference<UnaryOperator<byte[]>> nextChange = new AtomicReference<>();
  private volatile InetSocketAddress target;
  private volatile boolean swallowing;

  public LoopbackProxy() throws IOException {}

  public InetSocketAddress address() {
    return (InetSocketAddress) server.getLocalSocketAddress();
  }

  public void forwardTo(InetSocketAddress target) {
    this.target = target;
    spawn(this::acceptAll);
  }

  /** Returns all that dialers have sent. */
  public byte[] recorded() {
    return recorded.toByteArray();
  }

  /** Alters the next bytes that a dialer sends. */
  public void alterNext(UnaryOperator<byte[]> change) {
    nextChange.set(change);
  }

  /** Keeps connections open, but lets nothing through. */
  public void swallow() {
    swallowing = true;
  }

  /** Closes the present connections, and lets new ones work. */
  public void reset() throws IOException {
    swallowing = false;
    for (Socket socket : sockets) {
      socket.close();
    }
  }

  @Override
  public void close() throws IOException {
    server.close();
    reset();
  }

  private void acceptAll() throws IOException {
    while (true) {
      Socket dialer = server.accept();
      sockets.add(dialer);
      spawn(() -> relay(dialer));
    }
  }

  private void relay(Socket dialer) throws IOException {
    try (dialer;
        Socket acceptor = new Socket(target.getAddress(), target.getPort())) {
      spawn(() -> pump(acceptor, dialer, false));
      pump(dialer, acceptor, true);
    }
  }

  private void pump(Socket from, Socket to, boolean fromDialer) throws IOException {
    try (to) {
      to.setTcpNoDelay(true);
      byte[] buffer = new byte[1 << 16];
      for (int n; (n = from.getInputStream().read(buffer)) > 0; ) {
        byte[] bytes = Arrays.copyOf(buffer, n);
        if (fromDialer) {
          recorded.writeBytes(bytes);
          UnaryOperator<byte[]> change = nextChange.getAndSet(null);
          bytes = change == null ? bytes : change.apply(bytes);
        }
        if (!swallowing) {
          to.getOutputStream().write(bytes);
        }
      }
    }
  }

  private interface SocketWork {
    void run() throws IOException;
  }

  private static void spawn(SocketWork work) {
    Thread thread =
        new Thread(
            () -> {
              try {
                work.run();
              } catch (IOException expected) {
                // A closed socket is how every one of these threads ends.
              }
            },
            "loopback-proxy");
    thread.setDaemon(true);
    thread.start();
  }
}
