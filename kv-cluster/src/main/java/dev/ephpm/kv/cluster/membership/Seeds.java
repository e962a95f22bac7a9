package dev.ephpm.kv.cluster.membership;

import dev.ephpm.kv.cluster.link.Member;
import java.net.InetSocketAddress;
import java.util.ArrayList;
import java.util.Collection;
import java.util.HashMap;
import java.util.HashSet;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Set;

/**
 * The addresses worth calling: what the join list resolves to, and the last address of every member
 * once seen. Says which are due in each round, and when the join list has been tried.
 */
final class Seeds {
  static final int MAX_REMEMBERED = 256;

  /** After this many calls in a row, an address is called only in every few rounds. */
  static final int EAGER_CALLS = 60;

  static final int SLOW_PERIOD = 5;

  private final Map<String, InetSocketAddress> remembered = new LinkedHashMap<>();
  private final Map<InetSocketAddress, Integer> roundsAbsent = new HashMap<>();
  private final Set<InetSocketAddress> untried = new HashSet<>();
  private Set<InetSocketAddress> joinList = Set.of();
  private boolean resolved;

  /** Takes the latest resolution of the join list. */
  void resolved(Collection<InetSocketAddress> addresses) {
    joinList = Set.copyOf(addresses);
    if (!resolved) {
      untried.addAll(joinList);
    }
    untried.retainAll(joinList);
    resolved = true;
  }

  void remember(Member member) {
    remembered.remove(member.id());
    remembered.put(member.id(), member.address());
    if (remembered.size() > MAX_REMEMBERED) {
      remembered.remove(remembered.keySet().iterator().next());
    }
  }

  /** Notes that the address led to a member, or to nobody. */
  void tried(InetSocketAddress address) {
    untried.remove(address);
  }

  boolean isJoinListTried() {
    return resolved && untried.isEmpty();
  }

  /** Begins a round, and returns whom to call in it. */
  List<InetSocketAddress> due(Set<InetSocketAddress> present) {
    Set<InetSocketAddress> absent = new HashSet<>(joinList);
    absent.addAll(remembered.values());
    absent.removeAll(present);
    absent.addAll(untried);
    roundsAbsent.keySet().retainAll(absent);
    List<InetSocketAddress> due = new ArrayList<>();
    for (InetSocketAddress address : absent) {
      int rounds = roundsAbsent.merge(address, 1, Integer::sum);
      if (rounds <= EAGER_CALLS || rounds % SLOW_PERIOD == 0) {
        due.add(address);
      }
    }
    return due;
  }
}
