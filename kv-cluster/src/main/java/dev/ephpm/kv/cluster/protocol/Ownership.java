package dev.ephpm.kv.cluster.protocol;

import dev.ephpm.kv.cluster.data.Key;
import dev.ephpm.kv.cluster.ring.Partitions;
import dev.ephpm.kv.cluster.ring.Ring;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.HashMap;
import java.util.LinkedHashSet;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.Set;
import java.util.stream.IntStream;
import org.jspecify.annotations.Nullable;

/** The ring of one view, in terms of member indexes. */
final class Ownership {
  private final Ring ring;
  private final View view;
  private final Map<String, Integer> members = new HashMap<>();
  private final int[] coordinators = new int[Partitions.COUNT];

  Ownership(View view, @Nullable Ownership previous) {
    this.view = view;
    List<String> ids = view.ownerIds();
    boolean unchanged =
        previous != null
            && previous.view.replicationFactor() == view.replicationFactor()
            && previous.view.ownerIds().equals(ids);
    ring = previous != null && unchanged ? previous.ring : Ring.of(ids, view.replicationFactor());
    for (int member = 0; member < view.size(); member++) {
      members.put(view.seat(member).id(), member);
    }
    Arrays.setAll(coordinators, partition -> member(ring.coordinator(partition)));
  }

  int coordinator(Key key) {
    return coordinators[key.partition()];
  }

  boolean owns(int member, Key key) {
    return ring.isOwner(key.partition(), view.seat(member).id());
  }

  /** Returns the members that coordinate any partition. */
  List<Integer> coordinators() {
    return ring.nodes().stream().map(this::member).toList();
  }

  /** Returns all members, those most likely to hold the key's value first. */
  List<Integer> likelyHolders(Key key) {
    Set<Integer> order = new LinkedHashSet<>();
    ring.owners(key.partition()).forEach(id -> order.add(member(id)));
    IntStream.range(0, view.size()).forEach(order::add);
    return new ArrayList<>(order);
  }

  int partitionsCoordinated(int member) {
    return (int) Arrays.stream(coordinators).filter(coordinator -> coordinator == member).count();
  }

  int partitionsOwned(int member) {
    String id = view.seat(member).id();
    return (int) IntStream.range(0, Partitions.COUNT).filter(p -> ring.isOwner(p, id)).count();
  }

  private int member(String id) {
    return Objects.requireNonNull(members.get(id));
  }
}
