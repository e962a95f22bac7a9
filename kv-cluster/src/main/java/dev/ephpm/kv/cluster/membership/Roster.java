package dev.ephpm.kv.cluster.membership;

import dev.ephpm.kv.cluster.link.Member;
import dev.ephpm.kv.cluster.link.ThrottledLog;
import java.util.Comparator;
import java.util.HashMap;
import java.util.HashSet;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.function.Function;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;
import reactor.core.publisher.Flux;
import reactor.core.publisher.Mono;

/**
 * Turns SWIM's list of incarnations into one member for each node id.
 *
 * <p>Two incarnations of an id are either a restart or a mistake in the configuration. Both are
 * probed, and the oldest that answers is the member. So a restarted node replaces its dead self
 * without waiting for SWIM, and a duplicate cannot push a running node out.
 */
final class Roster {
  private static final Logger LOG = LoggerFactory.getLogger(Roster.class);
  private static final Comparator<Member> OLDEST_FIRST =
      Comparator.comparingLong(Member::incarnation);

  private final Member self;
  private final Function<Member, Mono<Boolean>> probe;
  private final MembershipListener listener;
  private final ThrottledLog warnings = new ThrottledLog(LOG);
  private final Set<Member> candidates = new HashSet<>();
  private final Map<String, Member> members = new HashMap<>();
  private final Set<String> underReview = new HashSet<>();
  private boolean toldOfDuplicate;

  Roster(Member self, Function<Member, Mono<Boolean>> probe, MembershipListener listener) {
    this.self = self;
    this.probe = probe;
    this.listener = listener;
  }

  /** Takes an incarnation that has just answered. */
  void alive(Member member) {
    if (member.id().equals(self.id())) {
      meetNamesake(member);
      return;
    }
    if (!candidates.add(member)) {
      return;
    }
    if (members.containsKey(member.id())) {
      review(member.id());
    } else {
      seat(member);
    }
  }

  void gone(Member member, boolean graceful) {
    candidates.remove(member);
    if (members.remove(member.id(), member)) {
      LOG.info("Member {} {}", member, graceful ? "left" : "stopped answering, and is removed");
      listener.removed(member, graceful);
      review(member.id());
    }
  }

  /** Looks again at every id that has an incarnation besides its member. */
  void reviewAll() {
    for (Member candidate : List.copyOf(candidates)) {
      if (!candidate.equals(members.get(candidate.id()))) {
        review(candidate.id());
      }
    }
  }

  boolean isSettled() {
    return underReview.isEmpty();
  }

  private void review(String id) {
    List<Member> rivals = candidates.stream().filter(member -> member.id().equals(id)).toList();
    if (!rivals.isEmpty() && underReview.add(id)) {
      Flux.fromIterable(rivals)
          .flatMap(rival -> probe.apply(rival).filter(alive -> alive).map(alive -> rival))
          .collectSortedList(OLDEST_FIRST)
          .subscribe(answered -> decide(id, answered));
    }
  }

  private void decide(String id, List<Member> answered) {
    underReview.remove(id);
    List<Member> running = answered.stream().filter(candidates::contains).toList();
    if (running.size() > 1) {
      warnOfDuplicate(running.get(0), running.get(1));
    }
    if (!running.isEmpty() && !running.get(0).equals(members.get(id))) {
      seat(running.get(0));
    }
  }

  private void seat(Member member) {
    Member former = members.put(member.id(), member);
    if (former != null) {
      LOG.info("Member {} is replaced by another run of that node", former);
      listener.removed(former, false);
    }
    LOG.info("Member {} joined", member);
    listener.added(member);
  }

  private void meetNamesake(Member other) {
    if (OLDEST_FIRST.compare(self, other) < 0) {
      warnOfDuplicate(self, other);
    } else if (!toldOfDuplicate) {
      toldOfDuplicate = true;
      warnOfDuplicate(other, self);
      listener.duplicateId(other);
    }
  }

  private void warnOfDuplicate(Member older, Member younger) {
    warnings.warn(
        ("Duplicate node id: %s is the member, and %s is kept out. Give each node its own"
                + " cluster.node_id, or delete the %s file from a copied data directory")
            .formatted(older, younger, Identity.FILE_NAME));
  }
}
