package dev.ephpm.kv.cluster.membership;

import java.io.IOException;
import java.net.DatagramSocket;
import java.net.Inet6Address;
import java.net.InetAddress;
import java.net.InetSocketAddress;
import java.net.NetworkInterface;
import java.net.SocketException;
import java.net.UnknownHostException;
import java.util.Collections;
import java.util.Comparator;
import java.util.List;
import java.util.Optional;

/** Works out where the other nodes can reach this one. */
final class AdvertisedAddress {
  private AdvertisedAddress() {}

  /**
   * Returns the first there is of: the configured address, the bound one unless it is a wildcard,
   * the one that routes to a seed, that of the first network interface, and loopback.
   */
  static InetSocketAddress choose(NetworkOptions options, InetSocketAddress bound)
      throws IOException {
    int port = bound.getPort();
    if (options.advertise() != null) {
      InetSocketAddress given = resolve("cluster.advertise", options.advertise(), options, port);
      if (given.getAddress().isAnyLocalAddress()) {
        throw new IOException(
            "cluster.advertise must be an address that other nodes can dial, not "
                + options.advertise());
      }
      return given;
    }
    if (!bound.getAddress().isAnyLocalAddress()) {
      return new InetSocketAddress(HostPort.withoutName(bound.getAddress()), port);
    }
    Optional<InetAddress> routed = towardsSeeds(options, port);
    InetAddress chosen = routed.isPresent() ? routed.get() : best(interfaceAddresses());
    return new InetSocketAddress(HostPort.withoutName(chosen), port);
  }

  /** Returns the first address of a setting's value. */
  static InetSocketAddress resolve(String setting, String value, NetworkOptions options, int port)
      throws IOException {
    try {
      return HostPort.parse(setting, value).resolve(options.resolver(), port).get(0);
    } catch (UnknownHostException e) {
      throw new IOException("cannot resolve " + setting + " \"" + value + "\"", e);
    }
  }

  /** Prefers IPv4, and otherwise keeps to the order given. */
  static InetAddress best(List<InetAddress> addresses) {
    return addresses.stream()
        .filter(AdvertisedAddress::isReachableFromOutside)
        .min(Comparator.comparing(address -> address instanceof Inet6Address))
        .orElseGet(InetAddress::getLoopbackAddress);
  }

  private static Optional<InetAddress> towardsSeeds(NetworkOptions options, int port) {
    return options.join().stream()
        .flatMap(seed -> towards(seed, options, port).stream())
        .filter(AdvertisedAddress::isReachableFromOutside)
        .findFirst();
  }

  private static Optional<InetAddress> towards(String seed, NetworkOptions options, int port) {
    // Connecting a datagram socket sends nothing: it only asks the routing table.
    try (DatagramSocket socket = new DatagramSocket()) {
      socket.connect(resolve("cluster.join", seed, options, port));
      return Optional.of(socket.getLocalAddress());
    } catch (IOException e) {
      return Optional.empty();
    }
  }

  private static List<InetAddress> interfaceAddresses() throws SocketException {
    List<NetworkInterface> all = Collections.list(NetworkInterface.getNetworkInterfaces());
    return all.stream()
        .filter(AdvertisedAddress::isUp)
        .sorted(Comparator.comparingInt(NetworkInterface::getIndex))
        .flatMap(NetworkInterface::inetAddresses)
        .toList();
  }

  private static boolean isUp(NetworkInterface device) {
    try {
      return device.isUp() && !device.isLoopback();
    } catch (SocketException e) {
      return false;
    }
  }

  private static boolean isReachableFromOutside(InetAddress address) {
    return !address.isLoopbackAddress()
        && !address.isLinkLocalAddress()
        && !address.isAnyLocalAddress();
  }
}
