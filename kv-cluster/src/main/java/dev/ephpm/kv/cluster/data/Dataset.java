package dev.ephpm.kv.cluster.data;

import java.util.List;
import java.util.function.Consumer;
import org.jspecify.annotations.Nullable;

/**
 * One node's store. Called on the cluster's thread only. A key past its deadline does not exist:
 * every node expires keys by itself, by the cluster's common clock.
 */
public interface Dataset {
  @Nullable Item find(Key key);

  /** Returns a put that recreates the key, with a body if one is wanted and held. */
  @Nullable Mutation image(Key key, boolean withValue);

  /**
   * Applies the changes as one atomic group, whatever the memory limit says.
   *
   * @param headerOnly told of each put or edit that left its key without a value
   */
  void apply(List<Mutation> changes, Consumer<Mutation> headerOnly);

  /** Keeps only the key's header. */
  void dropValue(Key key);

  /** Starts a pass over the keys of all tenants. */
  Scan scan();

  long keyCount();

  /** Stores the cluster's own state, so that it is never on disk before the earlier changes. */
  void saveState(byte[] state);

  /** Runs the action on the cluster's thread once all changes so far may be acknowledged. */
  void whenDurable(Runnable action);

  /** A pass that visits, at least once, every key that exists throughout. */
  interface Scan {
    /** Visits a few more keys and tells whether any remain. The visitor may change the store. */
    boolean step(Consumer<Item> visitor);
  }
}
