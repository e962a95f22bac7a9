package dev.ephpm.kv.cluster.link;

/** Serves the connections of one lane, on that lane's thread. */
public interface Endpoint {
  /** Tells whether an authenticated peer may connect now. */
  boolean admits(Member peer);

  /** A peer has connected to this node. */
  void accepted(Connection connection);

  /** A message arrived. An exception closes the connection. */
  void received(Connection connection, byte[] message);

  /** The connection's queue, which had grown long, is short again. */
  void writable(Connection connection);

  /** The connection has ended, for whatever reason. Called once, and last. */
  void closed(Connection connection);
}
