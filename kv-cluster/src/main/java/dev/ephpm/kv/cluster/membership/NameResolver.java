package dev.ephpm.kv.cluster.membership;

import java.net.InetAddress;
import java.net.UnknownHostException;
import java.util.List;

/** Looks up a host name. It may block: it is never called on a thread that serves traffic. */
@FunctionalInterface
public interface NameResolver {
  /** Returns every address of the host, at least one. */
  List<InetAddress> resolve(String host) throws UnknownHostException;

  /** Returns the JVM's own resolver. */
  static NameResolver system() {
    return host -> List.of(InetAddress.getAllByName(host));
  }
}
