package dev.ephpm.kv.cluster.protocol;

import dev.ephpm.kv.cluster.data.Decoder;
import dev.ephpm.kv.cluster.data.Item;
import dev.ephpm.kv.cluster.data.Key;
import dev.ephpm.kv.cluster.data.Mutation;
import dev.ephpm.kv.cluster.data.Operation;
import dev.ephpm.kv.cluster.data.Version;
import java.util.ArrayDeque;
import java.util.ArrayList;
import java.util.Deque;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.function.BooleanSupplier;

/**
 * The coordinator's side: runs the jobs for this node's partitions, and lends their keys to the
 * arbiter. For each key, jobs and loans take their turns in the order of their arrival.
 */
final class Sequencer {
  private static final byte[] NO_REPLY = {};

  /** A job or a loan. No keys stand for all of the tenant's. */
  private record Turn(String tenant, List<Key> keys, BooleanSupplier attempt) {}

  private final Term term;
  private final Deque<Turn> incoming = new ArrayDeque<>();
  private final Deque<Turn> blocked = new ArrayDeque<>();
  private final KeyClaims awaited = new KeyClaims();
  private final KeyClaims lent = new KeyClaims();
  private final Map<Long, List<Message.Borrow>> loans = new HashMap<>();

  private boolean retry;

  Sequencer(Term term, List<Message.Running> running) {
    this.term = term;
    if (term.ownership.coordinators().contains(term.self)) {
      running.forEach(run -> lend(new Message.Borrow(run.loan(), run.tenant(), List.of(), true)));
    }
  }

  void submit(Job job) {
    incoming.add(new Turn(job.operation().tenant(), job.operation().keys(), () -> attempt(job)));
  }

  void borrow(int borrower, Message.Borrow loan) {
    if (loan.urgent()) {
      grant(borrower, loan);
    } else {
      incoming.add(new Turn(loan.tenant(), loan.keys(), () -> grant(borrower, loan)));
    }
  }

  boolean hasLoans() {
    return !loans.isEmpty();
  }

  void returned(long loan) {
    for (Message.Borrow part :
        Objects.requireNonNullElse(loans.remove(loan), List.<Message.Borrow>of())) {
      lent.remove(part.tenant(), part.keys());
    }
    retry = true;
  }

  /** A value has arrived, or turned out to be nowhere. */
  void retry() {
    retry = true;
  }

  void work() {
    if ((incoming.isEmpty() && !retry) || !term.isWorking()) {
      return;
    }
    if (retry) {
      retry = false;
      awaited.clear();
      while (!blocked.isEmpty()) {
        incoming.addFirst(blocked.removeLast());
      }
    }
    while (!incoming.isEmpty() && term.outbound.hasRoom()) {
      Turn turn = incoming.removeFirst();
      if (awaited.overlaps(turn.tenant(), turn.keys()) || !turn.attempt().getAsBoolean()) {
        blocked.add(turn);
        awaited.add(turn.tenant(), turn.keys());
      }
    }
  }

  private boolean attempt(Job job) {
    Operation operation = job.operation();
    if (lent.overlaps(operation.tenant(), operation.keys())
        || !term.values.ensure(job.valuesNeeded())) {
      return false;
    }
    if (operation.kind() == Operation.Kind.OFFER) {
      consider(new Decoder(operation.payload()).change());
      int merger = term.view.indexOf(job.requester());
      term.outbound.whenStable(() -> term.send(merger, new Message.Result(0, NO_REPLY)));
    } else {
      term.local.runner.publish(term, term.local.runner.start(term, job, 0));
    }
    return true;
  }

  /** Takes a write from the other side of a split if it is news and the later one. */
  private void consider(Mutation offer) {
    Local local = term.local;
    Item current = local.dataset.find(offer.key());
    Version version = offer.version();
    Mutation accepted;
    if (offer.kind() == Mutation.Kind.EVICT) {
      if (current == null || !current.version().equals(version)) {
        return;
      }
      accepted = Mutation.of(Mutation.Kind.DELETE, offer.key(), version);
    } else {
      boolean later =
          current == null
              ? version.time() > local.deletes.timeOf(offer.key())
              : version.isAfter(current.version());
      if (!later || local.history.writes().mayCover(version)) {
        return;
      }
      accepted = offer;
    }
    term.store(List.of(accepted));
    term.outbound.publish(List.of(accepted));
  }

  /** Loans never wait for each other, as all go to the one arbiter. */
  private boolean grant(int borrower, Message.Borrow loan) {
    lend(loan);
    // The borrower's entries must reach each member after those that they build on.
    term.outbound.whenStable(() -> term.send(borrower, new Message.Grant(loan.loan())));
    return true;
  }

  private void lend(Message.Borrow loan) {
    loans.computeIfAbsent(loan.loan(), id -> new ArrayList<>(1)).add(loan);
    lent.add(loan.tenant(), loan.keys());
  }
}
