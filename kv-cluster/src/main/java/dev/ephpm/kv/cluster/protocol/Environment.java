package dev.ephpm.kv.cluster.protocol;

/** Time and chance, as the protocol sees them. */
public interface Environment {
  /**
   * Returns positive milliseconds that never go back, and that go on while the process is paused.
   */
  long monotonicMillis();

  /** Returns this machine's idea of the milliseconds since 1970. */
  long wallMillis();

  long randomLong();
}
