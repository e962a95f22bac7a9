package dev.ephpm.kv.command.pubsub;

import dev.ephpm.kv.store.Keyspace;

/** Counts who would get a message, for a publisher whose message is sent later. */
public final class Audience {
  private Audience() {}

  /** What {@link Channels#publish} would return. */
  public static int size(Channels channels, Keyspace keyspace, boolean sharded, String channel) {
    return channels.sum(
        keyspace, sharded, channel, (subscribers, kind, name) -> subscribers.size());
  }
}
