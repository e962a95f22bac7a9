package dev.ephpm.kv.config;

import java.net.InetAddress;
import java.net.InetSocketAddress;
import java.net.UnknownHostException;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import org.jspecify.annotations.Nullable;

/** Network addresses as settings spell them: {@code host:port}, with IPv6 in brackets. */
public final class Addresses {
  private static final Pattern HOST_AND_PORT =
      Pattern.compile("(\\[[0-9A-Fa-f:.]+(?:%\\w+)?]|[\\w.-]*)(?::(\\d{1,5}))?");
  private static final int MAX_PORT = 65535;

  private Addresses() {}

  /** An address to bind, or null. The host is resolved now; none means every interface. */
  static @Nullable InetSocketAddress parseBind(String text) {
    Matcher address = HOST_AND_PORT.matcher(text);
    if (!address.matches() || address.group(2) == null) {
      return null;
    }
    int port = Integer.parseInt(address.group(2));
    if (port > MAX_PORT) {
      return null;
    }
    try {
      String host = address.group(1).isEmpty() ? "0.0.0.0" : address.group(1);
      return new InetSocketAddress(InetAddress.getByName(host), port);
    } catch (UnknownHostException e) {
      return null;
    }
  }

  /** Whether this is {@code host} or {@code host:port}. The name need not resolve yet. */
  static boolean isPeer(String text) {
    Matcher address = HOST_AND_PORT.matcher(text);
    if (!address.matches() || address.group(1).isEmpty()) {
      return false;
    }
    int port = address.group(2) == null ? 1 : Integer.parseInt(address.group(2));
    return port > 0 && port <= MAX_PORT;
  }

  public static String format(InetSocketAddress address) {
    String host = address.getHostString();
    return (host.contains(":") ? "[" + host + "]" : host) + ":" + address.getPort();
  }
}
