package dev.ephpm.kv.cluster.membership;

import io.netty.util.NetUtil;
import java.net.InetAddress;
import java.net.InetSocketAddress;
import java.net.UnknownHostException;
import java.util.List;
import java.util.regex.Matcher;
import java.util.regex.Pattern;

/** An address as it is written in the configuration: a name or an IP address, and maybe a port. */
record HostPort(String host, int port) {
  static final int NO_PORT = -1;

  private static final Pattern FORM =
      Pattern.compile("(?:\\[([0-9a-fA-F:.]+)]|([\\w.-]+))(?::(\\d{1,5}))?");

  /** Parses the value of the named setting. */
  static HostPort parse(String setting, String text) {
    if (!text.startsWith("[") && NetUtil.isValidIpV6Address(text)) {
      return new HostPort(text, NO_PORT);
    }
    Matcher parts = FORM.matcher(text);
    if (parts.matches()) {
      String ipv6 = parts.group(1);
      int port = parts.group(3) == null ? NO_PORT : Integer.parseInt(parts.group(3));
      if (port <= 0xffff && (ipv6 == null || NetUtil.isValidIpV6Address(ipv6))) {
        return new HostPort(ipv6 != null ? ipv6 : parts.group(2), port);
      }
    }
    throw new IllegalArgumentException(
        setting + " must be host, host:port or [IPv6]:port, not \"" + text + "\"");
  }

  List<InetSocketAddress> resolve(NameResolver resolver, int defaultPort)
      throws UnknownHostException {
    InetAddress literal = NetUtil.createInetAddressFromIpAddressString(host);
    List<InetAddress> found = literal != null ? List.of(literal) : resolver.resolve(host);
    if (found.isEmpty()) {
      throw new UnknownHostException(host);
    }
    int chosenPort = port == NO_PORT ? defaultPort : port;
    return found.stream().map(ip -> new InetSocketAddress(withoutName(ip), chosenPort)).toList();
  }

  /** Drops the name, so that an address prints the same on every node. */
  static InetAddress withoutName(InetAddress ip) {
    try {
      return InetAddress.getByAddress(ip.getAddress());
    } catch (UnknownHostException e) {
      throw new AssertionError("the bytes of an address are an address", e);
    }
  }
}
