package dev.ephpm.kv.command.pubsub;

import dev.ephpm.kv.command.Glob;
import dev.ephpm.kv.store.Keyspace;
import java.nio.charset.StandardCharsets;

/** Counts who would get a message, for a publisher whose message is sent later. */
public final class Audience {
  private Audience() {}

  /** What {@link Channels#publish} would return. */
  public static int size(Channels channels, Keyspace keyspace, boolean sharded, String channel) {
    int size = channels.subscribers(keyspace, sharded ? Kind.SHARD : Kind.CHANNEL, channel).size();
    if (sharded) {
      return size;
    }
    byte[] name = channel.getBytes(StandardCharsets.ISO_8859_1);
    return size
        + channels.names(keyspace, Kind.PATTERN).entrySet().stream()
            .filter(e -> new Glob(e.getKey().getBytes(StandardCharsets.ISO_8859_1)).matches(name))
            .mapToInt(e -> e.getValue().size())
            .sum();
  }
}
