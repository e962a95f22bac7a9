package dev.ephpm.kv.replication;

import java.time.Instant;
import java.time.InstantSource;
import java.util.function.LongSupplier;

/** The store's clock in a cluster: this machine's, moved to agree with the other members'. */
public final class ClusterTime implements InstantSource {
  private final InstantSource machine;
  private volatile LongSupplier offset = () -> 0;

  public ClusterTime(InstantSource machine) {
    this.machine = machine;
  }

  @Override
  public long millis() {
    return machine.millis() + offset.getAsLong();
  }

  @Override
  public Instant instant() {
    return Instant.ofEpochMilli(millis());
  }

  InstantSource machine() {
    return machine;
  }

  void follow(LongSupplier offset) {
    this.offset = offset;
  }
}
