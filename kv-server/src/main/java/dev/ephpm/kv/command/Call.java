package dev.ephpm.kv.command;

import dev.ephpm.kv.store.Access;
import dev.ephpm.kv.store.ByteSink;
import dev.ephpm.kv.store.Entry;
import dev.ephpm.kv.store.Form;
import dev.ephpm.kv.store.Store;
import dev.ephpm.kv.store.ValueType;
import dev.ephpm.resp.Reply;
import dev.ephpm.resp.Request;
import dev.ephpm.resp.RespWriter;
import java.util.Arrays;
import java.util.function.Consumer;
import java.util.function.Function;
import java.util.function.Supplier;
import org.jspecify.annotations.Nullable;

/**
 * The command that a thread is running: its arguments, keys, session and reply. A thread reuses one
 * call for all its commands, so a handler keeps nothing of it.
 */
@SuppressWarnings("NullAway.Init") // The command's own fields are set before any handler runs.
public final class Call {
  final Dispatcher dispatcher;
  final Counters counters;
  final @Nullable Probe probe;
  final boolean onWorker;

  Session session;
  Request request;
  Command command;
  Reply reply;
  @Nullable Deferred deferred;

  /** Whether the reply is left for later. */
  boolean postponed;

  /** Whether that is because the command waits to be tried again. */
  boolean waiting;

  boolean muted;

  /** Whether a key whose value is on other nodes ends the command, and whether one did. */
  boolean needsValues;

  boolean lackedValue;

  /** The argument whose hash is known, or 0. */
  int hashedArgument;

  long hash;

  /** The access's count of changes when it took the gate. */
  long changesAtEntry;

  private final Access access;
  private final @Nullable Call outer;
  private final ByteSink scratch = new ByteSink();
  private final StoredValue storedValue = new StoredValue();
  private Object[] locals = {};
  private @Nullable Call inner;
  private boolean mayOverdraw;

  Call(
      Dispatcher dispatcher,
      Access access,
      Counters counters,
      @Nullable Probe probe,
      boolean onWorker,
      @Nullable Call outer) {
    this.dispatcher = dispatcher;
    this.access = access;
    this.counters = counters;
    this.probe = probe;
    this.onWorker = onWorker;
    this.outer = outer;
  }

  public Session session() {
    return session;
  }

  public Command command() {
    return command;
  }

  public Request request() {
    return request;
  }

  public Reply reply() {
    return reply;
  }

  public Access access() {
    return access;
  }

  /** This thread's counters. */
  public Counters counters() {
    return counters;
  }

  /** The time of this command, in milliseconds. */
  public long now() {
    return access.now();
  }

  /** An empty buffer for the handler's own use. */
  public ByteSink scratch() {
    return scratch.clear();
  }

  /** Working state of a feature, which is made once for this call object and then reused. */
  public <T> T local(Class<T> type, Supplier<T> factory) {
    T local = findLocal(type);
    return local != null ? local : keep(factory.get());
  }

  /** The same, for state that is made for the store. */
  public <T> T localFor(Class<T> type, Function<Store, T> factory) {
    T local = findLocal(type);
    return local != null ? local : keep(factory.apply(access.store()));
  }

  private <T> @Nullable T findLocal(Class<T> type) {
    for (Object local : locals) {
      if (type.isInstance(local)) {
        return type.cast(local);
      }
    }
    return null;
  }

  private <T> T keep(T local) {
    locals = Arrays.copyOf(locals, locals.length + 1);
    locals[locals.length - 1] = local;
    return local;
  }

  /** Switches the session, from this reply on, to RESP2 or RESP3. */
  public void protocol(int protocol) {
    session.protocol(protocol);
    if (reply instanceof RespWriter writer) {
      writer.protocol(protocol);
    }
  }

  // Arguments. The command's name is number 0.

  public int count() {
    return request.count();
  }

  /** Whether an argument is this word, which is given in lower case. */
  public boolean is(int index, String word) {
    return request.is(index, word);
  }

  public String text(int index) {
    return request.text(index);
  }

  public long integer(int index) {
    return integer(index, CommandException.NOT_AN_INTEGER);
  }

  public long integer(int index, String error) {
    return Numbers.requireLong(
        request.buffer(), request.offset(index), request.length(index), error);
  }

  public double real(int index, String error) {
    double value =
        Numbers.parseDouble(request.buffer(), request.offset(index), request.length(index));
    if (Double.isNaN(value)) {
      throw new CommandException(error);
    }
    return value;
  }

  /** A blocking command's timeout, given in seconds, in milliseconds; 0 means none. */
  public long timeoutMillis(int index) {
    double millis = Math.ceil(1000 * real(index, "ERR timeout is not a float or out of range"));
    if (millis < 0 || millis >= 0x1p63) {
      throw new CommandException("ERR timeout is negative");
    }
    return (long) millis;
  }

  // Keys, which must be among those that the command declares.

  public long hashOf(int index) {
    return index == hashedArgument
        ? hash
        : access.store().hash(request.buffer(), request.offset(index), request.length(index));
  }

  /** The key that an argument names, without counting as a use. */
  public Entry key(int index) {
    return key(session.database(), index);
  }

  public Entry key(int database, int index) {
    Entry entry =
        access.entry(
            database,
            request.buffer(),
            request.offset(index),
            request.length(index),
            hashOf(index));
    if (needsValues && entry.exists() && entry.form() == Form.ELSEWHERE) {
      entry.touch();
      lackedValue = true;
      throw new CommandException("ERR the value is on other nodes");
    }
    return entry;
  }

  /** A key to read, which counts as a use, and as a hit or a miss. */
  public Entry read(int index) {
    Entry entry = key(index);
    if (entry.exists()) {
      entry.touch();
      counters.hits++;
    } else {
      counters.misses++;
    }
    return entry;
  }

  /** A key to read, which is missing or has this type. */
  public Entry read(int index, ValueType type) {
    return checked(read(index), type);
  }

  /** A key to change, which is missing or has this type. */
  public Entry write(int index, ValueType type) {
    Entry entry = checked(key(index), type);
    if (entry.exists()) {
      entry.touch();
    }
    return entry;
  }

  /** Replies with an entry's string, or with nil if it does not exist. */
  public void replyWith(Entry entry) {
    if (entry.exists()) {
      storedValue.entry = entry;
      reply.bulk(storedValue, entry.length());
    } else {
      reply.nil();
    }
  }

  /** Refuses the command unless it may store this much, which its arguments did not show. */
  public void requireRoom(long bytes) {
    if (!access.hasRoom(bytes, hasWrittenInGate() || (outer != null && outer.mayOverdraw))) {
      throw new CommandException(CommandException.OUT_OF_MEMORY);
    }
  }

  // Waiting for keys.

  /** False inside a transaction or script, where a blocking command answers at once. */
  public boolean canBlock() {
    return outer == null;
  }

  /** Whether this command has waited already, and is being tried again. */
  public boolean wasBlocked() {
    return canBlock() && (session.isBlocked() || session.waitedElsewhere);
  }

  /** Whether nobody has waited longer for this key in this queue, and so comes first. */
  public boolean isFirstInLine(Entry entry, Object queue) {
    return !canBlock() || dispatcher.waitQueues().isFirst(session, entry, queue);
  }

  /**
   * Leaves the reply for later, and runs the command anew whenever it is first in line for one of
   * these keys and that key changes. A command that blocks again keeps its place and its timeout.
   *
   * @param queue tells lines apart that wait for different things of one key, such as a type
   * @param timeoutMillis 0 to wait without end
   * @param onTimeout writes the reply when the time is up
   */
  public void block(
      Object queue, int firstKey, int keys, long timeoutMillis, Consumer<Reply> onTimeout) {
    Parked.of(this).waitForKeys(this, queue, firstKey, keys, timeoutMillis, onTimeout);
  }

  /** After {@link #block}: also runs the command anew after this time, changed or not. */
  public void retryAfter(long millis) {
    Parked.of(this).retryAfter(millis);
  }

  /**
   * Keeps a blocked command's place while another node tries it. Until the command blocks again or
   * {@link Session#endWait} is called, it is not run anew and its timeout is put off.
   */
  public void holdWait() {
    Parked.of(this).hold();
  }

  // Replying later.

  /**
   * Leaves the reply to whoever completes the result. What is written to {@link #reply} from now on
   * goes there.
   *
   * @param suspend whether the session's next request must wait until then
   */
  public Deferred defer(boolean suspend) {
    if (outer != null) {
      throw new IllegalStateException("a nested command cannot reply later");
    }
    if (deferred == null) {
      deferred = session.peer().defer(session.protocol());
      reply = deferred.reply();
      if (muted) {
        deferred.mute();
      }
    }
    if (suspend) {
      session.suspendUntil(deferred);
    }
    postponed = true;
    return deferred;
  }

  /** Whether the command has been set aside, to be run anew when its gate opens or key changes. */
  public boolean isWaiting() {
    return waiting;
  }

  /** Whether the command is to be finished by a worker, or with values from other nodes. */
  public boolean isHandedOver() {
    return lackedValue || (session.onWorker && !onWorker);
  }

  // Transactions and scripts.

  /**
   * Takes the keyspace's gate until the outermost command ends, after evicting what it can to fit
   * this many bytes.
   *
   * @return false if the gate is held; the handler then returns, and is run anew later
   */
  public boolean enterGate(long growth) {
    return dispatcher.enterGate(this, growth);
  }

  /** Lets the commands within this one write when memory is full, as if it had begun to write. */
  public void allowOverdraft() {
    mayOverdraw = true;
  }

  /** Whether anything has changed since the gate was taken. */
  public boolean hasWrittenInGate() {
    return outer != null
        ? outer.hasWrittenInGate()
        : access.isExclusive() && access.changeCount() != changesAtEntry;
  }

  /**
   * Runs a command within this one, which holds the gate. The caller has checked its arity and that
   * it is allowed. An error goes to {@code reply}.
   */
  public void invoke(Command command, Request request, Reply reply) {
    if (inner == null) {
      inner = new Call(dispatcher, access, counters, probe, onWorker, this);
    }
    inner.start(session, request, reply, null);
    inner.command = command;
    dispatcher.executeNested(inner);
  }

  /** The transaction or script that this command is part of, if any. */
  public @Nullable Call outer() {
    return outer;
  }

  /** Whether this thread may take its time, as it serves no connection. */
  public boolean isOnWorker() {
    return onWorker;
  }

  /**
   * Lets a worker thread finish this command, which is not nested. The worker's call has the same
   * session and arguments, an empty reply, and the gate if this one holds it. Nothing may be
   * locked.
   */
  public void continueOnWorker(Command.Handler rest) {
    dispatcher.workers().take(this, rest);
  }

  void start(Session session, Request request, Reply reply, @Nullable Deferred deferred) {
    // Comparing first spares the collector's write barriers through a pipeline.
    if (this.session != session) {
      this.session = session;
    }
    if (this.reply != reply) {
      this.reply = reply;
    }
    this.request = request;
    this.deferred = deferred;
    postponed = false;
    waiting = false;
    muted = false;
    mayOverdraw = false;
    hashedArgument = 0;
  }

  private static Entry checked(Entry entry, ValueType type) {
    if (entry.exists() && entry.type() != type) {
      throw CommandException.wrongType();
    }
    return entry;
  }

  private static final class StoredValue implements Reply.Source {
    Entry entry;

    @Override
    public void copyTo(byte[] target, int offset) {
      entry.read(target, offset);
    }
  }
}
