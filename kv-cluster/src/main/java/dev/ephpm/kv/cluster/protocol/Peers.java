package dev.ephpm.kv.cluster.protocol;

import dev.ephpm.kv.cluster.link.Link;
import java.util.Collection;
import java.util.List;
import java.util.Map;
import java.util.TreeMap;
import java.util.function.Predicate;
import org.jspecify.annotations.Nullable;

/** The other nodes that this one knows, in the order of their ids. */
final class Peers {
  private final Map<String, Peer> byId = new TreeMap<>();
  private final Link link;
  private final Environment environment;
  private final long self;
  private long channelsOpened;

  Peers(Link link, Environment environment, long self) {
    this.link = link;
    this.environment = environment;
    this.self = self;
  }

  Collection<Peer> all() {
    return byId.values();
  }

  List<Peer> reachable() {
    return byId.values().stream().filter(Peer::isReachable).toList();
  }

  /** Returns that run of the node, or null if it is unknown or over. */
  @Nullable Peer find(String id, long origin) {
    Peer peer = byId.get(id);
    return peer != null && peer.origin == origin ? peer : null;
  }

  void listed(String id, boolean listed) {
    Peer peer = byId.get(id);
    if (peer != null) {
      peer.listed = listed;
    } else if (listed) {
      open(id, 0);
    }
  }

  /** Returns the sender of a frame. A new run replaces the old one, whose leases died with it. */
  Peer sender(String id, long origin) {
    Peer peer = find(id, origin);
    return peer != null ? peer : open(id, origin);
  }

  /** Counts silence, and forgets the nodes that are gone and owed nothing. */
  void tick(Predicate<Peer> isMember) {
    long now = environment.monotonicMillis();
    for (Peer peer : byId.values()) {
      peer.tick();
      if (!peer.isReachable()) {
        peer.channel.discard();
      }
    }
    byId.values().removeIf(peer -> !peer.listed && peer.grantedUntil < now && !isMember.test(peer));
  }

  void flush() {
    for (Peer peer : byId.values()) {
      peer.channel.flush();
    }
  }

  private Peer open(String id, long origin) {
    long firstNumber = ++channelsOpened << 40;
    Peer peer = new Peer(id, origin, new Channel(link, id, self, origin, firstNumber));
    byId.put(id, peer);
    return peer;
  }
}
