package dev.ephpm.kv.cli.client;

import java.io.IOException;
import java.time.Duration;

/** Where a server listens. {@code toString} is how messages name it. */
public sealed interface Address permits TcpAddress, UnixAddress {
  /**
   * Connects, without logging in.
   *
   * @param timeout for connecting, and for each reply
   */
  Connection open(Duration timeout) throws IOException;
}
