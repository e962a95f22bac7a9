package dev.ephpm.kv.net;

import dev.ephpm.kv.command.Call;
import dev.ephpm.kv.command.Command;
import dev.ephpm.kv.command.Dispatcher;
import dev.ephpm.kv.command.Lookahead;
import dev.ephpm.kv.command.RecentNames;
import dev.ephpm.kv.command.Session;
import dev.ephpm.kv.store.Store;
import dev.ephpm.resp.ProtocolException;
import dev.ephpm.resp.Request;
import dev.ephpm.resp.RequestParser;
import dev.ephpm.resp.RespWriter;
import org.jspecify.annotations.Nullable;

/** The next few requests of a pipeline, parsed ahead so that their keys are fetched together. */
final class RequestBatch {
  static final int CAPACITY = 32;

  private final Dispatcher dispatcher;
  private final Store store;
  private final RecentNames names;
  private final Lookahead lookahead;
  private final Request[] requests = new Request[CAPACITY];
  private final @Nullable Command[] commands = new Command[CAPACITY];
  private final int[] ends = new int[CAPACITY];
  private final int[] keyArguments = new int[CAPACITY];
  private final long[] hashes = new long[CAPACITY];

  RequestBatch(Dispatcher dispatcher, Call call) {
    this.dispatcher = dispatcher;
    this.store = dispatcher.store();
    this.names = new RecentNames(dispatcher.table());
    this.lookahead = new Lookahead(call.access(), CAPACITY);
    for (int i = 0; i < CAPACITY; i++) {
      requests[i] = new Request();
    }
  }

  /**
   * Parses up to {@code limit} whole requests, and returns how many.
   *
   * @throws ProtocolException only for the first, so that those before a bad one are run
   */
  int fill(RequestParser parser, byte[] in, int from, int to, int limit, Session session) {
    int count = 0;
    for (int at = from; count < limit && at < to; count++) {
      try {
        at = parser.parse(in, at, to, requests[count]);
      } catch (ProtocolException e) {
        if (count == 0) {
          throw e;
        }
        break;
      }
      if (at == RequestParser.INCOMPLETE) {
        break;
      }
      ends[count] = at;
      identify(count);
    }
    if (count > 1) {
      lookahead.fetch(session, requests, commands, hashes, count);
    }
    return count;
  }

  /** Runs one request, and returns the index after its bytes. */
  int run(int index, Call call, Session session, RespWriter out) {
    Request request = requests[index];
    if (request.count() > 0) {
      dispatcher.dispatch(
          call, session, request, commands[index], keyArguments[index], hashes[index], out);
    }
    return ends[index];
  }

  /** Lets go of a connection's own buffer, and of what large requests took. */
  void release() {
    for (Request request : requests) {
      request.release();
    }
  }

  @SuppressWarnings("ReferenceEquality") // Only spares a write of the same reference.
  private void identify(int index) {
    Request request = requests[index];
    Command command = request.count() == 0 ? null : names.find(request);
    if (commands[index] != command) {
      commands[index] = command;
    }
    int key =
        command == null || command.keys().first() >= request.count() ? 0 : command.keys().first();
    keyArguments[index] = key;
    hashes[index] =
        key == 0 ? 0 : store.hash(request.buffer(), request.offset(key), request.length(key));
  }
}
