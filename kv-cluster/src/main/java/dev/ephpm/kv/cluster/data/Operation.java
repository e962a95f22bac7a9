package dev.ephpm.kv.cluster.data;

import java.util.List;

/**
 * A command, transaction or script on its way to the node that runs it.
 *
 * @param keys the keys that it declares, all of the tenant
 * @param payload what the {@link Commands} need to run it
 */
@SuppressWarnings("ArrayRecordComponent")
public record Operation(Kind kind, String tenant, List<Key> keys, byte[] payload) {
  /** What an operation may do. The order is part of the wire format. */
  public enum Kind {
    /** Changes nothing, so it can be repeated. */
    READ,
    /** Reads and writes its keys. */
    WRITE,
    /** Writes its keys, and reads only their headers. */
    OVERWRITE,
    /** May take long, and may touch further keys through {@link Execution#widen}. */
    SCRIPT,
    /** Writes whole databases. */
    KEYSPACE,
    /** The cluster's own: a write from the other side of a split. */
    OFFER
  }
}
