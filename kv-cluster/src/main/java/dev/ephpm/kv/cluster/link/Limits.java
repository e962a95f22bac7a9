package dev.ephpm.kv.cluster.link;

import java.time.Duration;

/**
 * The bounds of a cluster port.
 *
 * @param handshakeTimeout how long a peer has to prove itself
 * @param maxStrangers how many accepted connections may be unproven at once
 * @param heartbeat how often an idle connection says that it is alive
 * @param maxQueuedBytes how much may wait for one data connection, besides its largest message
 */
record Limits(
    Duration handshakeTimeout, int maxStrangers, Duration heartbeat, long maxQueuedBytes) {
  static final Limits DEFAULT =
      new Limits(Duration.ofSeconds(5), 256, Duration.ofSeconds(1), 256L << 20);

  private static final int MEMBERSHIP_BYTES = 1 << 20;

  int maxMessageBytes(Lane lane) {
    return lane == Lane.DATA ? Link.MAX_MESSAGE_BYTES : MEMBERSHIP_BYTES;
  }

  long maxQueuedBytes(Lane lane) {
    return lane == Lane.DATA ? maxQueuedBytes : MEMBERSHIP_BYTES;
  }
}
