package dev.ephpm.kv.cluster.protocol;

/** The protocol's periods. Silence is counted in ticks, so a node's own pause accuses nobody. */
final class Timing {
  /** Between heartbeats. */
  static final int TICK_MILLIS = 100;

  /** How long one echoed heartbeat lets a node answer from its own data. */
  static final int LEASE_MILLIS = 1500;

  /** How long the granting side honours a lease: longer, as clocks run at different rates. */
  static final int GRANT_MILLIS = LEASE_MILLIS + 50;

  /** Silence after which a member's fate is awaited before any new view is proposed. */
  static final int QUIET_TICKS = 6;

  /** Silence after which a peer is out of reach, even if SWIM reaches it through others. */
  static final int GONE_TICKS = 22;

  /** How long the nodes get to agree on who reaches whom, before some are left out. */
  static final int PATIENCE_MILLIS = 1000;

  /** How long a node that was paused looks for the others before it goes on without them. */
  static final int AFTER_PAUSE_MILLIS = 6000;

  /** How long nodes that start together get to find each other. */
  static final int FOUNDING_MILLIS = 1600;

  /** How long a restarted cluster waits for the nodes that held its data. */
  static final int REUNION_MILLIS = 10_000;

  /** The first attempt at a view; each further one gets twice as long, up to the maximum. */
  static final int ROUND_MILLIS = 500;

  static final int MAX_ROUND_MILLIS = 4000;

  /** How long a command waits for a node that is not serving. */
  static final int WAIT_MILLIS = 10_000;

  private Timing() {}
}
