package dev.ephpm.kv.command;

import dev.ephpm.resp.Request;
import java.util.ArrayList;
import java.util.List;

/** The commands that a session has queued since {@code MULTI}. */
public final class Transaction {
  /** A command, with a request that owns its bytes. */
  public record Step(Command command, Request request) {}

  private static final int STEP_OVERHEAD = 224;

  private final Peer peer;
  private final List<Step> steps = new ArrayList<>();
  private long heldBytes;
  private long growth;
  private int flags;
  private boolean spoiled;

  Transaction(Peer peer) {
    this.peer = peer;
  }

  public List<Step> steps() {
    return steps;
  }

  /** Whether a command was refused, so that none may run. */
  public boolean isSpoiled() {
    return spoiled;
  }

  /** Whether any of the commands has these flags. */
  public boolean hasAny(int wanted) {
    return (flags & wanted) == wanted;
  }

  /** About how much memory the writes may need. */
  public long growth() {
    return growth;
  }

  void add(Command command, Request request) {
    if (spoiled) {
      return;
    }
    long bytes = request.span() + 8L * request.count() + STEP_OVERHEAD;
    peer.hold(bytes);
    heldBytes += bytes;
    steps.add(new Step(command, request.copy()));
    flags |= command.flags();
    growth += command.is(Flags.GROWS) ? Dispatcher.growth(request) : 0;
  }

  void spoil() {
    spoiled = true;
    steps.clear();
    release();
  }

  void release() {
    peer.hold(-heldBytes);
    heldBytes = 0;
  }
}
