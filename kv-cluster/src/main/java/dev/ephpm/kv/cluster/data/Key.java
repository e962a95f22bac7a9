package dev.ephpm.kv.cluster.data;

import dev.ephpm.kv.cluster.ring.Partitions;
import java.util.Arrays;
import org.jspecify.annotations.Nullable;

/** A key with its tenant and database. The name's array is shared and must not change. */
public final class Key implements Comparable<Key> {
  private static final byte[] NO_NAME = {};

  private final String tenant;
  private final int database;
  private final byte[] name;

  public Key(String tenant, int database, byte[] name) {
    this.tenant = tenant;
    this.database = database;
    this.name = name;
  }

  /** Stands for a whole database, in a flush or a swap. */
  public static Key ofDatabase(String tenant, int database) {
    return new Key(tenant, database, NO_NAME);
  }

  public String tenant() {
    return tenant;
  }

  public int database() {
    return database;
  }

  public byte[] name() {
    return name;
  }

  public int partition() {
    return Partitions.of(name);
  }

  /** Returns a hash that is the same on every node for the same seed. */
  public long hash(long seed) {
    long hash = databaseHash(seed);
    for (byte b : name) {
      hash = step(hash, b);
    }
    return mix(hash + name.length + 1);
  }

  /** Like {@link #hash}, over the tenant and name alone. */
  public long nameHash(long seed) {
    return new Key(tenant, 0, name).hash(seed);
  }

  /** Like {@link #hash}, over the tenant and database alone. */
  public long databaseHash(long seed) {
    long hash = seed;
    for (int i = 0; i < tenant.length(); i++) {
      hash = step(hash, tenant.charAt(i));
    }
    return mix(mix(hash) + database);
  }

  private static long step(long hash, int value) {
    return Long.rotateLeft((hash ^ value) * 0x9e3779b97f4a7c15L, 29);
  }

  static long mix(long value) {
    long z = (value ^ (value >>> 32)) * 0xd6e8feb86659fd93L;
    z = (z ^ (z >>> 32)) * 0xd6e8feb86659fd93L;
    return z ^ (z >>> 32);
  }

  /** Keeps hash maps fast when a client chooses names that collide. */
  @Override
  public int compareTo(Key other) {
    int order = Arrays.compare(name, other.name);
    if (order == 0) {
      order = Integer.compare(database, other.database);
    }
    return order != 0 ? order : tenant.compareTo(other.tenant);
  }

  @Override
  public boolean equals(@Nullable Object other) {
    return other instanceof Key key && compareTo(key) == 0;
  }

  @Override
  public int hashCode() {
    return (Arrays.hashCode(name) * 31 + database) * 31 + tenant.hashCode();
  }

  /** Leaves the name out, so that it cannot reach a log. */
  @Override
  public String toString() {
    return "a key of " + name.length + " bytes in database " + database;
  }
}
