package dev.ephpm.kv.command;

import dev.ephpm.resp.RespWriter;
import java.util.function.Consumer;

/** A reply that comes later. One thread at a time writes it, and any thread may complete it. */
public final class Deferred {
  private final RespWriter reply;
  private final Consumer<Deferred> onComplete;
  private boolean muted;
  private volatile boolean complete;

  /** The callback runs on the thread that completes the reply. */
  public Deferred(int protocol, Consumer<Deferred> onComplete) {
    this.reply = new RespWriter(protocol);
    this.onComplete = onComplete;
  }

  public RespWriter reply() {
    return reply;
  }

  public void complete() {
    if (muted) {
      reply.truncate(0);
    }
    complete = true;
    onComplete.accept(this);
  }

  /** Completes with an error in place of whatever was written. */
  public void fail(String error) {
    reply.truncate(0);
    reply.error(error);
    complete();
  }

  public boolean isComplete() {
    return complete;
  }

  void mute() {
    muted = true;
  }
}
