package dev.ephpm.kv.command;

/**
 * What the dispatcher, the cluster and {@code COMMAND} need to know about a command, a bit each.
 */
public final class Flags {
  public static final int NONE = 0;

  /** Reads data, and changes none. */
  public static final int READ = 1;

  /** May change data. */
  public static final int WRITE = 1 << 1;

  /** A write that may need memory, so room is made first, or it is refused. */
  public static final int GROWS = 1 << 2 | WRITE;

  /** Takes constant or logarithmic time. */
  public static final int FAST = 1 << 3;

  /** May wait for a key to change. */
  public static final int BLOCKING = 1 << 4;

  /** Is for the operator, not for tenants. */
  public static final int ADMIN = 1 << 5;

  public static final int NO_SCRIPT = 1 << 6;

  /** Is allowed before logging in. */
  public static final int NO_AUTH = 1 << 7;

  /** Is allowed while a RESP2 connection is subscribed. */
  public static final int WHILE_SUBSCRIBED = 1 << 8;

  /** Runs at once after {@code MULTI}, instead of being queued. */
  public static final int NOT_QUEUED = 1 << 9;

  /** Is refused after {@code MULTI}. */
  public static final int NO_MULTI = 1 << 10;

  /** Concerns a whole database, so every shard is locked for it. */
  public static final int ALL_KEYS = 1 << 11;

  /** Runs a script: it takes the gate itself, and may take long. Its keys are not locked for it. */
  public static final int SCRIPT = 1 << 12;

  /** Its arguments may hold a password, so they are never shown. */
  public static final int SECRET = 1 << 13;

  private Flags() {}
}
