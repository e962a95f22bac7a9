package dev.ephpm.kv.command.pubsub;

import dev.ephpm.kv.command.Session;
import dev.ephpm.kv.store.Keyspace;
import java.util.EnumMap;
import java.util.LinkedHashSet;
import java.util.List;
import java.util.Map;
import java.util.Set;

/** One session's subscriptions. */
final class Subscriber implements Session.State {
  private static final int NAME_OVERHEAD = 320;

  private final Channels channels;
  private final Session session;
  private final Keyspace keyspace;
  private final Map<Kind, Set<String>> names = new EnumMap<>(Kind.class);

  Subscriber(Channels channels, Session session) {
    this.channels = channels;
    this.session = session;
    this.keyspace = session.keyspace();
  }

  int protocol() {
    return session.protocol();
  }

  Set<String> names(Kind kind) {
    return names.computeIfAbsent(kind, k -> new LinkedHashSet<>());
  }

  /** The count that replies give: shard channels have their own. */
  int count(Kind kind) {
    int sharded = names(Kind.SHARD).size();
    return kind == Kind.SHARD ? sharded : session.subscriptions() - sharded;
  }

  /** Charges the session for names that it is about to add, so that all are refused or none. */
  void reserve(Kind kind, List<String> wanted) {
    session
        .peer()
        .hold(
            wanted.stream()
                .distinct()
                .filter(name -> !names(kind).contains(name))
                .mapToLong(Subscriber::bytes)
                .sum());
  }

  void add(Kind kind, String name) {
    if (names(kind).add(name)) {
      session.subscriptions(session.subscriptions() + 1);
      channels.add(keyspace, kind, name, this);
    }
  }

  void remove(Kind kind, String name) {
    if (names(kind).remove(name)) {
      session.subscriptions(session.subscriptions() - 1);
      session.peer().hold(-bytes(name));
      channels.remove(keyspace, kind, name, this);
    }
  }

  /** A message that an unsubscription overtakes is dropped, as it would pass for a reply. */
  void deliver(Kind kind, String name, byte[] frame) {
    session.peer().push(frame, () -> names(kind).contains(name));
  }

  @Override
  public void end() {
    for (Kind kind : Kind.values()) {
      List.copyOf(names(kind)).forEach(name -> remove(kind, name));
    }
  }

  private static long bytes(String name) {
    return (long) name.length() + NAME_OVERHEAD;
  }
}
