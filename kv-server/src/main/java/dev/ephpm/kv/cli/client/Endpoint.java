package dev.ephpm.kv.cli.client;

import dev.ephpm.kv.cli.terminal.Failure;
import java.io.IOException;
import java.io.InputStream;
import java.net.InetSocketAddress;
import java.net.Socket;
import java.net.UnknownHostException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.security.GeneralSecurityException;
import java.security.KeyStore;
import java.security.cert.Certificate;
import java.security.cert.CertificateFactory;
import java.time.Duration;
import javax.net.ssl.SSLContext;
import javax.net.ssl.SSLParameters;
import javax.net.ssl.SSLSocket;
import javax.net.ssl.TrustManagerFactory;
import org.jspecify.annotations.Nullable;

/**
 * A server, and how to log in to it.
 *
 * @param authorities PEM certificates to trust in place of the system's
 * @param timeout for connecting, and for each reply
 */
public record Endpoint(
    String host,
    int port,
    boolean tls,
    @Nullable Path authorities,
    @Nullable String user,
    @Nullable String password,
    Duration timeout) {

  public static final int DEFAULT_PORT = 6379;

  public Endpoint {
    if (port < 1 || port > 65535) {
      throw new Failure(Failure.USAGE, "port " + port + " is not between 1 and 65535");
    }
    if (user != null && password == null) {
      throw new Failure(Failure.USAGE, "user " + user + " needs a password");
    }
  }

  /** A daemon on this machine that needs no login. */
  public static Endpoint loopback(int port) {
    return new Endpoint("127.0.0.1", port, false, null, null, null, Duration.ofSeconds(30));
  }

  /** Connects and logs in. */
  public Connection connect() {
    Connection connection = open();
    try {
      if (password != null && user != null) {
        connection.call("AUTH", Bytes.of(user), Bytes.of(password));
      } else if (password != null) {
        connection.call("AUTH", Bytes.of(password));
      }
      return connection;
    } catch (Failure e) {
      connection.close();
      throw e;
    }
  }

  private Connection open() {
    Socket socket = new Socket();
    try {
      int millis = (int) Math.min(timeout.toMillis(), Integer.MAX_VALUE);
      socket.connect(new InetSocketAddress(host, port), millis);
      socket.setSoTimeout(millis);
      socket.setTcpNoDelay(true);
      return new Connection(toString(), tls ? secure(socket) : socket);
    } catch (IOException | GeneralSecurityException e) {
      Connection.closeQuietly(socket);
      String reason = e instanceof UnknownHostException ? "unknown host" : e.getMessage();
      throw new Failure(Failure.SERVER, "cannot connect to " + this + ": " + reason);
    }
  }

  private Socket secure(Socket plain) throws IOException, GeneralSecurityException {
    SSLContext context = authorities == null ? SSLContext.getDefault() : trusting(authorities);
    SSLSocket socket = (SSLSocket) context.getSocketFactory().createSocket(plain, host, port, true);
    SSLParameters parameters = socket.getSSLParameters();
    parameters.setEndpointIdentificationAlgorithm("HTTPS");
    socket.setSSLParameters(parameters);
    socket.startHandshake();
    return socket;
  }

  private static SSLContext trusting(Path pem) throws IOException, GeneralSecurityException {
    KeyStore store = KeyStore.getInstance(KeyStore.getDefaultType());
    store.load(null, null);
    try (InputStream in = Files.newInputStream(pem)) {
      for (Certificate each : CertificateFactory.getInstance("X.509").generateCertificates(in)) {
        store.setCertificateEntry(String.valueOf(store.size()), each);
      }
    } catch (IOException | GeneralSecurityException e) {
      throw new IOException("cannot read certificates from " + pem, e);
    }
    TrustManagerFactory trust = TrustManagerFactory.getInstance("PKIX");
    trust.init(store);
    SSLContext context = SSLContext.getInstance("TLS");
    context.init(null, trust.getTrustManagers(), null);
    return context;
  }

  /** The address alone, never the password. */
  @Override
  public String toString() {
    return (host.contains(":") && !host.startsWith("[") ? "[" + host + "]" : host) + ":" + port;
  }
}
